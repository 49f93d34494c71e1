package io.z4.server.cli.process;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.vertx.core.json.JsonObject;
import io.z4.protocol.Task;
import java.util.Locale;
import java.util.Map;
import java.util.TreeMap;

/** Tells a program about its task, in variables. */
final class TaskEnvironment {
  /** Linux starts no program that has a variable of over 128 KiB. */
  static final int MAX_METADATA_BYTES = 64 << 10;

  private static final String METADATA = "Z4_METADATA";

  private TaskEnvironment() {}

  /** Returns false if the metadata is too large, and was left out. */
  static boolean describe(Task task, Map<String, String> variables) {
    variables.keySet().removeIf(name -> name.startsWith(METADATA));
    put(variables, "Z4_QUEUE", task.getQueue());
    put(variables, "Z4_TASK_ID", task.getId());
    put(variables, "Z4_ATTEMPT", Integer.toString(task.getAttempt()));
    put(variables, "Z4_LEASE", Long.toUnsignedString(task.getLease()));
    put(variables, "Z4_TASK_KEY", task.getKey());
    put(variables, "Z4_TENANT", task.getTenant());
    put(variables, "Z4_STAGE", task.getStage());
    Map<String, Object> metadata = new TreeMap<>(task.getMetadataMap());
    String json = new JsonObject(metadata).encode();
    if (json.getBytes(UTF_8).length > MAX_METADATA_BYTES) {
      return false;
    }
    put(variables, METADATA, json);
    metadata.forEach(
        (key, value) ->
            put(
                variables,
                METADATA + "_" + key.toUpperCase(Locale.ROOT).replaceAll("[^A-Z0-9]", "_"),
                value.toString()));
    return true;
  }

  /** A variable cannot hold a zero byte. */
  private static void put(Map<String, String> variables, String name, String value) {
    variables.put(name, value.replace('\0', '\uFFFD'));
  }
}
