package io.z4.server.service.operations;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.Message;
import io.z4.protocol.AdminProto;
import io.z4.protocol.PushBatchRequest;
import io.z4.protocol.QueueProto;
import io.z4.protocol.Schedule;
import io.z4.server.access.AccessLevel;
import io.z4.server.service.Operation;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class OperationsTest {
  @Test
  void theDeclarationsAreTheUnaryMethodsOfTheProtoFiles() {
    List<String> described =
        Stream.of(QueueProto.getDescriptor(), AdminProto.getDescriptor())
            .flatMap(file -> file.getServices().stream())
            .flatMap(service -> service.getMethods().stream())
            .filter(method -> !method.isClientStreaming() && !method.isServerStreaming())
            .map(
                method ->
                    signature(
                        method.getService().getFullName() + "/" + method.getName(),
                        method.getInputType(),
                        method.getOutputType()))
            .toList();

    assertThat(Operations.ALL)
        .map(
            each ->
                signature(
                    each.fullName(),
                    each.blankRequest().getDescriptorForType(),
                    each.blankAnswer().getDescriptorForType()))
        .containsExactlyInAnyOrderElementsOf(described);
  }

  private static String signature(String name, Descriptor request, Descriptor answer) {
    return name + "(" + request.getFullName() + "): " + answer.getFullName();
  }

  @Test
  void aReadTokenMayCallOnlyWhatChangesNothing() {
    assertThat(Operations.ALL)
        .filteredOn(operation -> AccessLevel.READ.allows(operation.right().level()))
        .allMatch(operation -> operation.policy().repeatable())
        .map(Operation::name)
        .containsExactlyInAnyOrder(
            "CheckHealth",
            "Get",
            "ListTasks",
            "Wait",
            "GetQueue",
            "GetQueueStats",
            "ListQueues",
            "ListSchedules",
            "ListTenants",
            "GetStage",
            "GetClusterInfo",
            "SurveyQueues",
            "SurveyCluster",
            "GetDiskUse");
  }

  @Test
  void everyDeclaredNameFieldExists() {
    assertThat(Operations.ALL)
        .allSatisfy(each -> assertThat(namesIn(each, each.blankRequest())).isEmpty());
  }

  @Test
  void aRequestNamesEachOfItsQueuesOnce() {
    PushBatchRequest.Builder batch = PushBatchRequest.newBuilder();
    List.of("a", "b", "a").forEach(queue -> batch.addTasksBuilder().setQueue(queue));
    Schedule.Builder schedule = Schedule.newBuilder().setName("nightly");
    schedule.getTaskBuilder().setQueue("reports");

    assertThat(namesIn(named("PushBatch"), batch.build())).containsExactly("a", "b");
    assertThat(namesIn(named("PutSchedule"), schedule.build()))
        .containsExactly("nightly", "reports");
  }

  private static Operation<?, ?> named(String name) {
    return Operations.ALL.stream().filter(each -> each.name().equals(name)).findAny().orElseThrow();
  }

  @SuppressWarnings("unchecked")
  private static <Q extends Message> List<String> namesIn(
      Operation<Q, ?> operation, Message request) {
    return operation.namesIn((Q) request);
  }
}
