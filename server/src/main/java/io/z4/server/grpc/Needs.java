package io.z4.server.grpc;

import io.z4.server.access.AccessLevel;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;

/** The level of access that each gRPC method needs. */
final class Needs {
  private static final Map<String, AccessLevel> BY_METHOD =
      table(
          Map.of(
              AccessLevel.NONE,
              List.of(
                  "z4.Admin/CheckHealth",
                  "grpc.health.v1.Health/Check",
                  "grpc.health.v1.Health/List",
                  "grpc.health.v1.Health/Watch"),
              AccessLevel.READ,
              List.of(
                  "z4.Queue/Get",
                  "z4.Queue/ListTasks",
                  "z4.Admin/GetQueue",
                  "z4.Admin/GetQueueStats",
                  "z4.Admin/ListQueues",
                  "z4.Admin/ListSchedules",
                  "z4.Admin/GetClusterInfo",
                  "z4.Admin/SurveyQueues",
                  "z4.Admin/SurveyCluster",
                  "z4.Admin/GetDiskUse",
                  "grpc.reflection.v1.ServerReflection/ServerReflectionInfo",
                  "grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo"),
              AccessLevel.FULL,
              List.of(
                  "z4.Queue/Push",
                  "z4.Queue/PushStream",
                  "z4.Queue/PushBatch",
                  "z4.Queue/Pull",
                  "z4.Queue/PullBatch",
                  "z4.Queue/Delete",
                  "z4.Queue/Reschedule",
                  "z4.Admin/UpdateQueue",
                  "z4.Admin/Redrive",
                  "z4.Admin/PurgeQueue",
                  "z4.Admin/DeleteQueue",
                  "z4.Admin/PutSchedule",
                  "z4.Admin/PauseSchedule",
                  "z4.Admin/RunSchedule",
                  "z4.Admin/DeleteSchedule",
                  "z4.Admin/BootstrapCluster",
                  "z4.Admin/AddClusterMember",
                  "z4.Admin/RemoveClusterMember",
                  "z4.Admin/TransferLeader",
                  "z4.Admin/GetReadIndex",
                  "z4.Admin/CompareReplicas",
                  "z4.Admin/GetDigest",
                  "z4.Backup/Stream")));

  private Needs() {}

  /** {@code method} is {@code service/method}. One that is not listed needs the full token. */
  static AccessLevel of(String method) {
    return BY_METHOD.getOrDefault(method, AccessLevel.FULL);
  }

  static Set<String> listed() {
    return BY_METHOD.keySet();
  }

  private static Map<String, AccessLevel> table(Map<AccessLevel, List<String>> byLevel) {
    return byLevel.entrySet().stream()
        .flatMap(row -> row.getValue().stream().map(method -> Map.entry(method, row.getKey())))
        .collect(Collectors.toUnmodifiableMap(Map.Entry::getKey, Map.Entry::getValue));
  }
}
