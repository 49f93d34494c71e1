package io.z4.server.grpc;

import com.google.protobuf.Descriptors.ServiceDescriptor;
import io.vertx.core.Context;
import io.vertx.grpc.health.v1.HealthProto;
import io.vertx.grpc.reflection.v1.ServerReflectionProto;
import io.z4.protocol.AdminProto;
import io.z4.protocol.BackupProto;
import io.z4.protocol.QueueProto;
import io.z4.server.delivery.Gate;
import io.z4.server.delivery.Services;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** Every method that the gRPC port serves. */
final class Methods {
  private Methods() {}

  /** By {@code service/method}. */
  static Map<String, Method> all(Context context, Gate gate, Peers peers, Services services) {
    Map<String, Method> reflection =
        Map.of(
            "ServerReflectionInfo",
            new Method.Local(call -> call.listen(new Reflection(call, described()))));
    Map<String, Method> admin =
        new HashMap<>(new ClusterMethods(context, gate, services.raft()).byName());
    admin.putAll(QueueAdminMethods.byName());
    admin.putAll(new SurveyMethods(context, peers, services).byName());
    admin.putAll(ScheduleMethods.byName());
    admin.putAll(new DigestMethods(context, peers, services).byName());
    var backups =
        new BackupMethods(context, new ReadIndexes(context, gate, peers, services), services);
    Map<String, Method> all = new HashMap<>();
    Map.of(
            "z4.Queue",
            new QueueMethods(context, services.meters()).byName(),
            "z4.Admin",
            admin,
            "z4.Backup",
            backups.byName(),
            "grpc.health.v1.Health",
            new HealthMethods(gate).byName(),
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
