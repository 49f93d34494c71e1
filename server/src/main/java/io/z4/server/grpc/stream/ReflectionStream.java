package io.z4.server.grpc.stream;

import com.google.protobuf.Descriptors.FileDescriptor;
import com.google.protobuf.Descriptors.ServiceDescriptor;
import io.vertx.grpc.common.GrpcStatus;
import io.vertx.grpc.reflection.v1.ServerReflectionRequest;
import io.vertx.grpc.reflection.v1.ServerReflectionResponse;
import io.z4.server.error.ServiceException;
import io.z4.server.grpc.transport.CallListener;
import io.z4.server.grpc.transport.GrpcCall;
import io.z4.server.grpc.transport.InboundMessage;
import io.z4.server.leader.LeaderLifecycle;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;

/** One call of the standard reflection service. Vert.x's own ends after its first answer. */
public final class ReflectionStream implements CallListener {
  private final GrpcCall call;
  private final List<ServiceDescriptor> services;
  private final Set<FileDescriptor> files = new LinkedHashSet<>();

  public ReflectionStream(GrpcCall call, List<ServiceDescriptor> services) {
    this.call = call;
    this.services = services;
    services.forEach(service -> addWithImports(service.getFile(), files));
  }

  @Override
  public boolean wantsMore() {
    return call.clientKeepsUp();
  }

  @Override
  public void message(InboundMessage message) {
    try {
      call.send(answer(call.parse(message, ServerReflectionRequest.getDefaultInstance())));
    } finally {
      call.release(message);
    }
  }

  @Override
  public void halfClosed() {
    call.finish(null);
  }

  @Override
  public void broken(ServiceException fault) {
    call.finish(fault);
  }

  @Override
  public void stopping() {
    call.finish(ServiceException.rejected(LeaderLifecycle.SHUTTING_DOWN));
  }

  private ServerReflectionResponse answer(ServerReflectionRequest request) {
    var answer =
        ServerReflectionResponse.newBuilder()
            .setValidHost(request.getHost())
            .setOriginalRequest(request);
    Optional<FileDescriptor> file = files.stream().filter(f -> isAskedFor(f, request)).findFirst();
    if (request.hasListServices()) {
      for (ServiceDescriptor service : services) {
        answer.getListServicesResponseBuilder().addServiceBuilder().setName(service.getFullName());
      }
    } else if (file.isEmpty()) {
      answer
          .getErrorResponseBuilder()
          .setErrorCode(GrpcStatus.NOT_FOUND.code)
          .setErrorMessage("there is no such file, symbol or extension");
    } else if (request.hasAllExtensionNumbersOfType()) {
      answer
          .getAllExtensionNumbersResponseBuilder()
          .setBaseTypeName(request.getAllExtensionNumbersOfType());
    } else {
      for (FileDescriptor each : addWithImports(file.get(), new LinkedHashSet<>())) {
        answer
            .getFileDescriptorResponseBuilder()
            .addFileDescriptorProto(each.toProto().toByteString());
      }
    }
    return answer.build();
  }

  private static boolean isAskedFor(FileDescriptor file, ServerReflectionRequest request) {
    if (request.hasFileByFilename()) {
      return file.getName().equals(request.getFileByFilename());
    }
    String symbol = request.getFileContainingSymbol() + request.getAllExtensionNumbersOfType();
    return Stream.of(
            file.getServices(),
            file.getServices().stream().flatMap(service -> service.getMethods().stream()).toList(),
            file.getEnumTypes(),
            file.getMessageTypes(),
            file.getMessageTypes().stream()
                .flatMap(type -> type.getNestedTypes().stream())
                .toList(),
            file.getMessageTypes().stream().flatMap(type -> type.getEnumTypes().stream()).toList(),
            file.getMessageTypes().stream().flatMap(type -> type.getFields().stream()).toList())
        .flatMap(List::stream)
        .anyMatch(declared -> declared.getFullName().equals(symbol));
  }

  private static Set<FileDescriptor> addWithImports(FileDescriptor file, Set<FileDescriptor> to) {
    if (to.add(file)) {
      file.getDependencies().forEach(imported -> addWithImports(imported, to));
    }
    return to;
  }
}
