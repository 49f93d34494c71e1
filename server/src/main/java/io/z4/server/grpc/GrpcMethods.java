package io.z4.server.grpc;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.Descriptors;
import com.google.protobuf.Message;
import io.vertx.core.Future;
import io.vertx.grpc.health.v1.HealthProto;
import io.vertx.grpc.reflection.v1.ServerReflectionProto;
import io.z4.core.raft.cluster.Member;
import io.z4.protocol.Ack;
import io.z4.protocol.AckBatch;
import io.z4.protocol.AdminProto;
import io.z4.protocol.BackupProto;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.QueueProto;
import io.z4.server.access.AccessLevel;
import io.z4.server.delivery.ConsumerTerms;
import io.z4.server.grpc.peer.GrpcPeerClient;
import io.z4.server.grpc.peer.RequestScreen;
import io.z4.server.grpc.stream.Backups;
import io.z4.server.grpc.stream.HealthService;
import io.z4.server.grpc.stream.PullHeaders;
import io.z4.server.grpc.stream.PullStream;
import io.z4.server.grpc.stream.PushStream;
import io.z4.server.grpc.stream.ReflectionStream;
import io.z4.server.grpc.transport.GrpcCall;
import io.z4.server.grpc.transport.SingleRequestReader;
import io.z4.server.routing.Router;
import io.z4.server.service.LeaderCall;
import io.z4.server.service.LocalPeer;
import io.z4.server.service.Operation;
import io.z4.server.service.Right;
import io.z4.server.service.Service;
import io.z4.server.service.operations.Operations;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Every method of the gRPC port: all operations, and the streams, which only this port has. */
final class GrpcMethods {
  private record Method(Right right, BiConsumer<GrpcMethods, GrpcCall> serve) {}

  private static final Map<String, Method> BY_NAME = new HashMap<>();

  static {
    for (List<Operation<?, ?>> operations : List.of(Operations.ALL, HealthService.OPERATIONS)) {
      operations.forEach(
          each -> add(each.fullName(), each.right(), (methods, call) -> methods.unary(call, each)));
    }
    add(
        "z4.Queue/PushStream",
        Right.PUSH,
        (methods, call) ->
            methods.onLeader(
                call,
                PushTaskRequest.getDefaultInstance(),
                1,
                leader -> new PushStream(call, leader).start()));
    add("z4.Queue/Pull", Right.PULL, (methods, call) -> methods.pull(call, false));
    add("z4.Queue/PullBatch", Right.PULL, (methods, call) -> methods.pull(call, true));
    add("z4.Backup/Stream", Right.OPERATE, (methods, call) -> methods.backups.stream(call));
    add(
        "grpc.health.v1.Health/Watch",
        Right.NONE,
        (methods, call) -> HealthService.watch(call, methods.service.peer()));
    for (String version : List.of("v1", "v1alpha")) {
      add(
          "grpc.reflection." + version + ".ServerReflection/ServerReflectionInfo",
          Right.READ,
          (methods, call) -> call.listen(new ReflectionStream(call, described())));
    }
  }

  private final Service service;
  private final GrpcPeerClient peers;
  private final Backups backups;

  GrpcMethods(Service service, GrpcPeerClient peers, Backups backups) {
    this.service = service;
    this.peers = peers;
    this.backups = backups;
  }

  private static void add(String name, Right right, BiConsumer<GrpcMethods, GrpcCall> serve) {
    BY_NAME.put(name, new Method(right, serve));
  }

  /** Returns each method's name, as {@code service/method}. */
  static Set<String> names() {
    return BY_NAME.keySet();
  }

  /** A method that does not exist needs the full token. */
  static AccessLevel levelNeededBy(String name) {
    Method method = BY_NAME.get(name);
    return method == null ? AccessLevel.FULL : method.right.level();
  }

  /** The health checks are the methods that need no token. */
  static boolean isProbe(String name) {
    return levelNeededBy(name) == AccessLevel.NONE;
  }

  static List<Descriptors.ServiceDescriptor> described() {
    return Stream.of(
            QueueProto.getDescriptor(),
            AdminProto.getDescriptor(),
            BackupProto.getDescriptor(),
            HealthProto.getDescriptor(),
            ServerReflectionProto.getDescriptor())
        .flatMap(file -> file.getServices().stream())
        .toList();
  }

  /** Throws a {@link ServiceException} if the call's headers are bad. */
  void serve(String name, GrpcCall call) {
    requireNonNull(BY_NAME.get(name)).serve.accept(this, call);
  }

  private <Q extends Message> void unary(GrpcCall call, Operation<Q, ?> operation) {
    SingleRequestReader.read(
        call,
        operation.right() == Right.NONE,
        message -> {
          Q request = call.parse(message, operation.blankRequest());
          if (operation.waits()) {
            call.forwardedInTurns();
          }
          if (operation.waitMillis(request) > 0) {
            call.holdWhileWaiting(message, operation.waitingBytes(request));
          }
          return service
              .call(operation, request, call.caller())
              .onComplete(
                  answer -> {
                    call.send(answer);
                    call.finish(null);
                  },
                  call::finish);
        });
  }

  private void pull(GrpcCall call, boolean batched) {
    ConsumerTerms terms = PullHeaders.read(call.headers());
    onLeader(
        call,
        batched ? AckBatch.getDefaultInstance() : Ack.getDefaultInstance(),
        PullHeaders.versionFor(terms),
        leader -> PullStream.open(call, leader, terms, batched));
  }

  /** {@code version} is the cluster version that the call's headers need. */
  private void onLeader(
      GrpcCall call, Message blankRequest, int version, Consumer<LeaderCall> open) {
    Runnable checkVersion =
        () -> {
          call.putHeader(GrpcCall.VERSION, Integer.toString(service.peer().version()));
          service.peer().requireVersion(version);
        };
    service
        .route(
            call.caller(),
            Router.Policy.WRITE,
            leader -> {
              checkVersion.run();
              open.accept(leader);
              return Future.succeededFuture();
            },
            leader -> {
              checkVersion.run();
              return relay(leader, call, blankRequest);
            })
        .onFailure(call::finish);
  }

  /** In a cluster of version 1 the leader may run release 1, which would drop a new field. */
  private Future<@Nullable Void> relay(Member leader, GrpcCall call, Message blankRequest) {
    LocalPeer peer = service.peer();
    boolean mayBeOld = peer.raft().status().version() <= 1;
    return peers.relay(leader, call, mayBeOld ? new RequestScreen(call, peer, blankRequest) : null);
  }
}
