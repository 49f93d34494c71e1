package io.z4.server.grpc;

import static io.z4.server.testing.Client.code;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.DescriptorProtos;
import io.grpc.Status;
import io.grpc.health.v1.HealthCheckRequest;
import io.grpc.health.v1.HealthCheckResponse;
import io.grpc.health.v1.HealthCheckResponse.ServingStatus;
import io.grpc.health.v1.HealthGrpc;
import io.grpc.reflection.v1.ServerReflectionRequest;
import io.grpc.reflection.v1.ServerReflectionResponse;
import io.z4.protocol.Ack;
import io.z4.protocol.ListQueuesRequest;
import io.z4.protocol.QueueConfig;
import io.z4.protocol.QueueList;
import io.z4.server.testing.Client;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class AdminTest {
  @RegisterExtension final Peers peers = Peers.inProcess();

  @Test
  void anUpdateChangesOnlyWhatItNames() {
    Client client = peers.one().client();
    assertThat(client.config("q"))
        .extracting(QueueConfig::getAckDeadlineSeconds, QueueConfig::getMaxInFlight)
        .containsExactly(300, 256);
    assertThat(client.queues(ListQueuesRequest.newBuilder()).getQueuesList()).isEmpty();

    client.configure(QueueConfig.newBuilder().setId("q").setAckDeadlineSeconds(7));
    QueueConfig config =
        client.configure(
            QueueConfig.newBuilder()
                .setId("q")
                .setMaxInFlight(3)
                .setLastDeliveredQueuedTask("mine"));

    assertThat(config)
        .extracting(
            QueueConfig::getAckDeadlineSeconds,
            QueueConfig::getMaxInFlight,
            QueueConfig::getLastDeliveredQueuedTask)
        .containsExactly(7, 3, "");
    assertThat(code(() -> client.configure(QueueConfig.newBuilder().setId("q").setMaxInFlight(-1))))
        .isEqualTo(Status.Code.INVALID_ARGUMENT);
    assertThat(client.config("q")).isEqualTo(config);
  }

  @Test
  void queuesAreListedInPages() {
    Client client = peers.one().client();
    client.pushAll(1500, i -> Client.task("q%04d".formatted(i), ""));

    QueueList first = client.queues(ListQueuesRequest.newBuilder());
    QueueList second =
        client.queues(ListQueuesRequest.newBuilder().setPageToken(first.getNextPageToken()));

    assertThat(first.getQueuesList()).hasSize(1000).allMatch(queue -> queue.getReady() == 1);
    assertThat(second.getQueuesList())
        .hasSize(500)
        .first()
        .extracting(queue -> queue.getConfig().getId())
        .isEqualTo("q1000");
    assertThat(second.getNextPageToken()).isEmpty();
  }

  @Test
  void everyHealthCheckFollowsThePeerIntoItsCluster() {
    TestPeer peer = peers.create().start();
    var watch =
        HealthGrpc.newBlockingStub(peer.client().channel)
            .watch(HealthCheckRequest.getDefaultInstance());
    assertThat(watch.next().getStatus()).isEqualTo(ServingStatus.NOT_SERVING);
    assertThat(peer.client().isHealthy()).isFalse();
    assertThat(peer.client().info().getMembersList()).isEmpty();
    assertThat(peer.http("/healthz").statusCode()).isEqualTo(200);
    assertThat(peer.http("/readyz").statusCode()).isEqualTo(503);

    peer.client().admin("BootstrapCluster", com.google.protobuf.Empty.newBuilder());

    assertThat(watch.next().getStatus()).isEqualTo(ServingStatus.SERVING);
    HealthCheckResponse check =
        HealthGrpc.newBlockingStub(peer.client().channel)
            .check(HealthCheckRequest.newBuilder().setService("z4.Queue").build());
    assertThat(check.getStatus()).isEqualTo(ServingStatus.SERVING);
    assertThat(peer.http("/readyz").statusCode()).isEqualTo(200);
    assertThat(
            code(
                () ->
                    peer.client()
                        .admin("BootstrapCluster", com.google.protobuf.Empty.newBuilder())))
        .isEqualTo(Status.Code.FAILED_PRECONDITION);
  }

  @ParameterizedTest
  @ValueSource(strings = {"v1", "v1alpha"})
  void reflectionDescribesEveryMethodAndEachIsServed(String version) throws IOException {
    Client client = peers.one().client();
    var reflection =
        client.stream(
            Client.method(
                "grpc.reflection." + version + ".ServerReflection/ServerReflectionInfo",
                ServerReflectionRequest.getDefaultInstance(),
                ServerReflectionResponse.getDefaultInstance()));
    reflection.send(ServerReflectionRequest.newBuilder().setListServices("").build());
    assertThat(reflection.next().getListServicesResponse().getServiceList())
        .extracting(service -> service.getName())
        .contains("z4.Queue", "z4.Admin", "z4.Backup", "grpc.health.v1.Health");

    for (String service : List.of("z4.Queue", "z4.Admin", "z4.Backup")) {
      reflection.send(
          ServerReflectionRequest.newBuilder().setFileContainingSymbol(service).build());
      var file =
          DescriptorProtos.FileDescriptorProto.parseFrom(
              reflection.next().getFileDescriptorResponse().getFileDescriptorProto(0));
      assertThat(file.getService(0).getMethodList())
          .isNotEmpty()
          .allSatisfy(
              method -> {
                var call =
                    client.stream(
                        Client.method(
                            service + "/" + method.getName(),
                            Ack.getDefaultInstance(),
                            Ack.getDefaultInstance()));
                assertThat(call.halfClose().getCode())
                    .isIn(Status.Code.OK, Status.Code.INVALID_ARGUMENT);
              });
    }
    reflection.send(
        ServerReflectionRequest.newBuilder().setFileContainingSymbol("z4.Nothing").build());
    assertThat(reflection.next().getErrorResponse().getErrorCode())
        .isEqualTo(Status.Code.NOT_FOUND.value());
  }

  @Test
  void metricsCountTasksAndBoundTheirLabels() {
    TestPeer peer = peers.one();
    peer.client().push("a \"b\" \\", "");
    peer.client().drain("a \"b\" \\");
    peer.client().pushAll(700, i -> Client.task("q" + i, ""));

    List<String> lines = peer.http("/metrics").body().lines().toList();

    assertThat(lines)
        .contains(
            "z4_removed_task_total{method=\"Ack\",queue=\"a \\\"b\\\" \\\\\"} 1.0",
            "z4_create_task_request_total 701.0",
            "z4_is_leader 1.0",
            "z4_pushed_task_total{method=\"PushStream\",queue=\"\"} 201.0");
    assertThat(lines)
        .filteredOn(line -> line.startsWith("z4_queue_tasks") && line.contains("ready"))
        .hasSize(501);
  }
}
