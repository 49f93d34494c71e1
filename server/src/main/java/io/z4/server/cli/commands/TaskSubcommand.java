package io.z4.server.cli.commands;

import com.google.protobuf.ByteString;
import io.z4.protocol.Failure;
import io.z4.protocol.Task;
import io.z4.protocol.TaskReference;
import io.z4.protocol.client.TaskReferences;
import io.z4.server.cli.input.FilterFlags;
import io.z4.server.cli.input.TimeParser;
import io.z4.server.cli.output.TextTable;
import io.z4.server.json.MessageJson;
import java.time.Instant;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** A command for one task of the queue -q, which its id or its key names. */
abstract class TaskSubcommand extends Subcommand {
  @Parameters(arity = "0..1", paramLabel = "ID", description = "The task's id.")
  @Nullable String taskId;

  @Option(
      names = "--key",
      converter = FilterFlags.NotEmpty.class,
      description = "In place of the id: the queue's newest task with this key.")
  @Nullable String key;

  final @Nullable String givenId() {
    return taskId == null ? flags().id : taskId;
  }

  final TaskReference reference() {
    if (key != null && givenId() != null) {
      throw usageError("give a task's id or --key, not both");
    }
    return key == null
        ? TaskReferences.byId(queueName(), required(givenId(), "a task's id or --key"))
        : TaskReferences.byKey(queueName(), key);
  }

  /** Returns what follows "the task" in a sentence. */
  static String describe(TaskReference task) {
    return task.getKey().isEmpty() ? task.getTaskId() : "with the key " + task.getKey();
  }

  static String text(ByteString bytes) {
    return bytes.isValidUtf8() ? bytes.toStringUtf8() : "(" + bytes.size() + " bytes)";
  }

  static Instant due(Task task) {
    return TimeParser.toInstant(
        task.hasScheduleTime() ? task.getScheduleTime() : task.getCreatedAt());
  }

  final void show(Task task) {
    TextTable table =
        new TextTable("id", task.getId())
            .add("queue", task.getQueue())
            .add("state", MessageJson.word(task.getState()))
            .add("created", TimeParser.toInstant(task.getCreatedAt()))
            .add("due", due(task))
            .add("attempt", task.getAttempt())
            .add("last error", task.getLastError())
            .add("priority", task.getPriority())
            .add("group", task.getGroupKey())
            .add("metadata", new TreeMap<>(task.getMetadataMap()))
            .add("payload", text(task.getPayload()))
            .addUnlessEmpty("key", task.getKey())
            .addUnlessEmpty("tenant", task.getTenant())
            .addUnlessEmpty("stage", task.getStage())
            .addUnlessEmpty(
                task.getAfterFailures() ? "after failures" : "after",
                String.join(", ", task.getAfterList()))
            .addUnlessEmpty("keep", task.hasKeepSeconds() ? task.getKeepSeconds() + "s" : "")
            .addUnlessEmpty("progress", task.getProgress())
            .addUnlessEmpty("cancel", task.getCancelRequested() ? "requested" : "")
            .addUnlessEmpty(
                "finished",
                task.hasFinishedAt() ? TimeParser.toInstant(task.getFinishedAt()).toString() : "")
            .addUnlessEmpty("result", text(task.getResult()));
    for (Failure failure : task.getFailuresList()) {
      table.add(
          "failure " + failure.getAttempt(),
          "%s%s: %s"
              .formatted(
                  TimeParser.toInstant(failure.getEndedAt()),
                  failure.getWorker().isEmpty() ? "" : " on " + failure.getWorker(),
                  failure.getError()));
    }
    show(task, table.toString());
  }
}
