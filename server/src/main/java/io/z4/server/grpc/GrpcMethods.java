package io.z4.server.grpc;

import com.google.protobuf.Descriptors.ServiceDescriptor;
import io.vertx.core.Context;
import io.vertx.grpc.health.v1.HealthProto;
import io.vertx.grpc.reflection.v1.ServerReflectionProto;
import io.z4.protocol.AdminProto;
import io.z4.protocol.BackupProto;
import io.z4.protocol.QueueProto;
import io.z4.server.delivery.PeerParts;
import io.z4.server.grpc.peer.GrpcPeerClient;
import io.z4.server.grpc.stream.Backups;
import io.z4.server.grpc.stream.HealthService;
import io.z4.server.grpc.stream.ReflectionStream;
import io.z4.server.routing.LeaderLocator;
import io.z4.server.service.LeaderReadBarrier;
import io.z4.server.service.operations.ClusterOperations;
import io.z4.server.service.operations.DigestOperations;
import io.z4.server.service.operations.QueueOperations;
import io.z4.server.service.operations.ScheduleOperations;
import io.z4.server.service.operations.SurveyOperations;
import io.z4.server.service.operations.TaskOperations;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** Every method that the gRPC port serves. */
final class GrpcMethods {
  private GrpcMethods() {}

  /** By {@code service/method}. */
  static Map<String, Method> all(
      Context context, LeaderLocator gate, GrpcPeerClient peers, PeerParts services) {
    Map<String, Method> reflection =
        Map.of(
            "ServerReflectionInfo",
            new Method.Local(call -> call.listen(new ReflectionStream(call, described()))));
    Map<String, Method> admin =
        new HashMap<>(new ClusterOperations(context, gate, services.raft()).byName());
    admin.putAll(QueueOperations.byName());
    admin.putAll(new SurveyOperations(context, peers, services).byName());
    admin.putAll(ScheduleOperations.byName());
    admin.putAll(new DigestOperations(context, peers, services).byName());
    var backups =
        new Backups(context, new LeaderReadBarrier(context, gate, peers, services), services);
    Map<String, Method> all = new HashMap<>();
    Map.of(
            "z4.Queue",
            new TaskOperations(context, services.meters()).byName(),
            "z4.Admin",
            admin,
            "z4.Backup",
            backups.byName(),
            "grpc.health.v1.Health",
            new HealthService(gate).byName(),
            "grpc.reflection.v1.ServerReflection",
            reflection,
            "grpc.reflection.v1alpha.ServerReflection",
            reflection)
        .forEach(
            (service, methods) ->
                methods.forEach((name, method) -> all.put(service + "/" + name, method)));
    return all;
  }

  static List<ServiceDescriptor> described() {
    return Stream.of(
            QueueProto.getDescriptor(),
            AdminProto.getDescriptor(),
            BackupProto.getDescriptor(),
            HealthProto.getDescriptor(),
            ServerReflectionProto.getDescriptor())
        .flatMap(file -> file.getServices().stream())
        .toList();
  }
}
