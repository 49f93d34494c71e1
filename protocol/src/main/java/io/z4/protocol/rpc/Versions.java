package io.z4.protocol.rpc;

import com.google.protobuf.Descriptors.EnumValueDescriptor;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.Message;
import io.vertx.core.MultiMap;
import io.z4.protocol.TaskState;
import java.util.List;
import java.util.Set;

/**
 * Tells which cluster version a request needs. A request field that version N adds has a number
 * from N00 to N99, so a program can tell the version even of a field that it does not know.
 */
public final class Versions {
  /** The highest cluster version that this release knows. */
  public static final int HIGHEST = 2;

  private static final int NUMBERS_PER_VERSION = 100;

  /** Numbers from here on belong to no version, and are ignored if they are unknown. */
  private static final int UNVERSIONED_FROM = 900;

  private static final Set<String> METHODS_OF_VERSION_2 =
      Set.of(
          "Receive",
          "Complete",
          "Fail",
          "Release",
          "Heartbeat",
          "Wait",
          "Cancel",
          "MoveTasks",
          "UpdateTenant",
          "ListTenants",
          "GetStage",
          "CancelStage");

  private static final List<String> HEADERS_OF_VERSION_2 =
      List.of("in-order", "lease-millis", "grace-millis", "worker", "worker-bin");

  private static final List<EnumValueDescriptor> CONSTANTS_OF_VERSION_2 =
      List.of(
          TaskState.TASK_STATE_BLOCKED.getValueDescriptor(),
          TaskState.TASK_STATE_DONE.getValueDescriptor(),
          TaskState.TASK_STATE_CANCELLED.getValueDescriptor());

  private Versions() {}

  /**
   * Returns the version that a call needs for its method, such as {@code Pull}, and its headers.
   */
  static int neededBy(String method, MultiMap headers) {
    boolean isNew =
        METHODS_OF_VERSION_2.contains(method)
            || headers.getAll("queue").size() + headers.getAll("queue-bin").size() > 1
            || headers.getAll("queue-bin").stream().anyMatch(joined -> joined.contains(","))
            || HEADERS_OF_VERSION_2.stream().anyMatch(headers::contains);
    return isNew ? 2 : 1;
  }

  /** Returns the highest version of any field or enum constant in a request, at any depth. */
  public static int neededBy(Message request) {
    int needed = 1;
    for (int number : request.getUnknownFields().asMap().keySet()) {
      needed = Math.max(needed, ofField(number));
    }
    for (FieldDescriptor field : request.getDescriptorForType().getFields()) {
      needed = Math.max(needed, neededBy(request, field));
    }
    return needed;
  }

  private static int neededBy(Message request, FieldDescriptor field) {
    int own = ofField(field.getNumber());
    boolean nests = field.getType() == FieldDescriptor.Type.MESSAGE && !field.isMapField();
    if (own == 1 && !nests) {
      boolean isEnum = field.getType() == FieldDescriptor.Type.ENUM;
      return isEnum && CONSTANTS_OF_VERSION_2.contains(request.getField(field)) ? 2 : 1;
    }
    int needed = 1;
    int values =
        field.isRepeated() ? request.getRepeatedFieldCount(field) : request.hasField(field) ? 1 : 0;
    for (int i = 0; i < values; i++) {
      Object value =
          field.isRepeated() ? request.getRepeatedField(field, i) : request.getField(field);
      needed = Math.max(needed, nests ? Math.max(own, neededBy((Message) value)) : own);
    }
    return needed;
  }

  public static int ofField(int number) {
    return number < UNVERSIONED_FROM ? Math.max(1, number / NUMBERS_PER_VERSION) : 1;
  }

  /** Returns the message that refuses a request for which a cluster's version is too low. */
  public static String refusal(int needed, int version) {
    return "the request needs cluster version %d, and this cluster has version %d; once every peer runs a release that knows it, run z4t upgrade"
        .formatted(needed, version);
  }

  /** Returns what {@code --version} says after the program's name. */
  public static String describe(String release) {
    return release + " (knows cluster versions up to " + HIGHEST + ")";
  }
}
