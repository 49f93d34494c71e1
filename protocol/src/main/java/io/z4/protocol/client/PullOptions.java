package io.z4.protocol.client;

import io.vertx.core.MultiMap;
import io.z4.protocol.rpc.Names;
import io.z4.protocol.rpc.Targets;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What a consumer asks of its streams.
 *
 * @param name null for this process's own name
 * @param grace null for the default
 */
record PullOptions(
    List<String> queues,
    int maxInFlight,
    boolean inOrder,
    @Nullable String name,
    @Nullable Duration grace) {
  static final Duration DEFAULT_GRACE = Duration.ofSeconds(10);

  private static final int MAX_QUEUES = 100;
  private static final String PROCESS_NAME = processName();

  PullOptions {
    if (queues.isEmpty() || !queues.stream().allMatch(Names::isValid) || maxInFlight < 1) {
      throw new IllegalArgumentException(
          "a consumer needs room for a task, and a queue name of " + Names.RULE);
    } else if (queues.size() > MAX_QUEUES) {
      throw new IllegalArgumentException(
          "a consumer has " + queues.size() + " queues, and the limit is " + MAX_QUEUES);
    } else if (name != null && !Names.isValid(name)) {
      throw new IllegalArgumentException("a worker's name must be " + Names.RULE);
    } else if (grace != null && grace.isNegative()) {
      throw new IllegalArgumentException("the grace is " + grace + ", and must not be negative");
    }
    // This refuses names that no stream can carry.
    var unused = Targets.pulling(queues);
  }

  PullOptions(String queue, int maxInFlight) {
    this(List.of(queue), maxInFlight, false, null, null);
  }

  /** Whether the user has asked for something that a cluster of version 1 must refuse. */
  boolean needsVersion2() {
    return queues.size() > 1 || inOrder || name != null || grace != null;
  }

  MultiMap headers(int version) {
    MultiMap headers = Targets.pulling(queues).add("held-back", "true");
    if (version >= 2) {
      headers.add("worker-bin", Targets.binaryHeader(name == null ? PROCESS_NAME : name));
      headers.add(
          "grace-millis", Long.toString((grace == null ? DEFAULT_GRACE : grace).toMillis()));
    }
    return inOrder ? headers.add("in-order", "true") : headers;
  }

  /** Returns {@code PID@HOST}. Java's own way to the host's name may wait for DNS. */
  private static String processName() {
    String host;
    try {
      host = Files.readString(Path.of("/proc/sys/kernel/hostname")).strip();
    } catch (IOException notLinux) {
      host = System.getenv().getOrDefault("COMPUTERNAME", "localhost");
    }
    return ProcessHandle.current().pid() + "@" + host;
  }
}
