package io.z4.server.service.operations;

import static io.z4.server.error.ServiceException.invalid;
import static io.z4.server.service.Operation.declare;

import com.google.protobuf.Descriptors.FieldDescriptor;
import io.vertx.core.Future;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.TenantOverrides;
import io.z4.protocol.GetQueueRequest;
import io.z4.protocol.ListTenantsRequest;
import io.z4.protocol.QueueConfig;
import io.z4.protocol.Tenant;
import io.z4.protocol.TenantList;
import io.z4.protocol.UpdateQueueRequest;
import io.z4.protocol.UpdateTenantRequest;
import io.z4.server.service.LeaderCall;
import io.z4.server.service.LocalPeer;
import io.z4.server.service.Operation;
import io.z4.server.service.Right;
import java.util.Arrays;
import java.util.EnumMap;
import java.util.EnumSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;

/** The operations on the settings of queues and of their tenants. */
final class SettingOperations {
  private static final String DEAD_LETTER_QUEUE = "dead_letter_queue";

  static final List<Operation<?, ?>> ALL =
      List.of(
          declare(
                  "z4.Admin/GetQueue",
                  GetQueueRequest.class,
                  QueueConfig.class,
                  Right.READ,
                  "queue")
              .repeatable()
              .onLeader(SettingOperations::getQueue),
          declare(
                  "z4.Admin/UpdateQueue",
                  UpdateQueueRequest.class,
                  QueueConfig.class,
                  Right.MANAGE,
                  "queue.id")
              .onLeader(SettingOperations::updateQueue),
          declare(
                  "z4.Admin/UpdateTenant",
                  UpdateTenantRequest.class,
                  Tenant.class,
                  Right.MANAGE,
                  "queue")
              .since(2)
              .onLeader(SettingOperations::updateTenant),
          declare(
                  "z4.Admin/ListTenants",
                  ListTenantsRequest.class,
                  TenantList.class,
                  Right.READ,
                  "queue")
              .since(2)
              .repeatable()
              .answersUpTo(Operation.PAGE_BYTES)
              .onLeader(SettingOperations::listTenants));

  private SettingOperations() {}

  private static Operation.Rule<QueueConfig> getQueue(GetQueueRequest request, LocalPeer peer) {
    String queue = Requests.name("queue", request.getQueue());
    return call ->
        call.read(machine -> machine.queue(queue))
            .map(status -> Replies.config(status, peer.version()));
  }

  private static Operation.Rule<QueueConfig> updateQueue(
      UpdateQueueRequest request, LocalPeer peer) {
    Command.Configure configure = configure(request);
    return call ->
        (peer.version() == 1
                ? checkedForVersion1(configure, call)
                : Future.succeededFuture(configure))
            .compose(call.leadership()::submit)
            .map(result -> Replies.config(((Result.Configured) result).queue(), peer.version()));
  }

  /** The rules of version 1 take any back-offs, so the leader checks them beforehand. */
  private static Future<Command.Configure> checkedForVersion1(
      Command.Configure configure, LeaderCall call) {
    if (!configure.changesBackOff()) {
      return Future.succeededFuture(configure);
    }
    return call.read(machine -> machine.queue(configure.queue()).settings())
        .map(
            stored -> {
              Map<Setting, Long> after = new HashMap<>(stored);
              after.putAll(configure.settings());
              Requests.refuseIf(Setting.reconcileBackOff(after));
              after
                  .keySet()
                  .removeIf(
                      each -> stored.containsKey(each) && !configure.settings().containsKey(each));
              return new Command.Configure(
                  configure.queue(), after, configure.resets(), configure.deadLetterQueue());
            });
  }

  private static Command.Configure configure(UpdateQueueRequest request) {
    QueueConfig config = request.getQueue();
    String queue = Requests.name("queue.id", config.getId());
    Set<String> reset = resetNames(request);
    Map<Setting, Long> settings = new EnumMap<>(Setting.class);
    Set<Setting> resets = EnumSet.noneOf(Setting.class);
    for (Setting setting : Setting.values()) {
      FieldDescriptor field = Replies.fieldOf(setting);
      if (config.hasField(field)) {
        settings.put(setting, settingValue("queue." + field.getName(), config.getField(field)));
      } else if (reset.contains(field.getName())) {
        resets.add(setting);
      }
    }
    if (config.getRetryMaxMillis() > 0 && config.getRetryMinMillis() > config.getRetryMaxMillis()) {
      throw invalid("queue.retry_min_millis must be at most queue.retry_max_millis");
    }
    String deadLetters = config.getDeadLetterQueue();
    if (!deadLetters.isEmpty()
        && Requests.name("queue.dead_letter_queue", deadLetters).equals(queue)) {
      throw invalid("queue.dead_letter_queue must be another queue than this one");
    }
    boolean changesDeadLetters = config.hasDeadLetterQueue() || reset.contains(DEAD_LETTER_QUEUE);
    return new Command.Configure(queue, settings, resets, changesDeadLetters ? deadLetters : null);
  }

  private static Set<String> resetNames(UpdateQueueRequest request) {
    Set<String> known = new TreeSet<>(Set.of(DEAD_LETTER_QUEUE));
    Arrays.stream(Setting.values()).forEach(each -> known.add(Replies.fieldOf(each).getName()));
    for (int i = 0; i < request.getResetCount(); i++) {
      String name = request.getReset(i);
      if (!known.contains(name)) {
        throw invalid("reset[%d] must be one of %s".formatted(i, String.join(", ", known)));
      } else if (request.getQueue().hasField(QueueConfig.getDescriptor().findFieldByName(name))) {
        throw invalid("queue." + name + " is both given and in reset; leave out one of them");
      }
    }
    return Set.copyOf(request.getResetList());
  }

  private static long settingValue(String field, Object value) {
    if (value instanceof Double rate) {
      return Double.doubleToLongBits(rate(field, rate));
    }
    return value instanceof Boolean on
        ? (on ? 1 : 0)
        : Requests.notNegative(field, ((Number) value).longValue());
  }

  private static double rate(String field, double rate) {
    if (!Double.isFinite(rate) || rate < 0) {
      throw invalid(field + " is " + rate + ", and must be a finite number of at least 0");
    }
    return Math.abs(rate);
  }

  private static Operation.Rule<Tenant> updateTenant(UpdateTenantRequest request) {
    int weight = request.getWeight();
    if (request.hasWeight() && (weight < 1 || weight > TenantOverrides.MAX_WEIGHT)) {
      throw invalid(
          "weight is %d, and must be from 1 to %d".formatted(weight, TenantOverrides.MAX_WEIGHT));
    }
    Command command =
        new Command.ConfigureTenant(
            Requests.name("queue", request.getQueue()),
            Requests.key("tenant", request.getTenant()),
            request.getReset(),
            new TenantOverrides(
                request.hasWeight() ? weight : null,
                request.hasPaused() ? request.getPaused() : null,
                request.hasMaxLeased()
                    ? Requests.notNegative("max_leased", request.getMaxLeased())
                    : null,
                request.hasRatePerSecond()
                    ? rate("rate_per_second", request.getRatePerSecond())
                    : null));
    return call ->
        call.leadership()
            .submit(command)
            .map(result -> Replies.tenant(((Result.TenantConfigured) result).tenant()));
  }

  /** The token is the first name of the next page, as the tenant without a name can end a page. */
  private static Operation.Rule<TenantList> listTenants(ListTenantsRequest request) {
    String queue = Requests.name("queue", request.getQueue());
    int size = Requests.pageSize(request.getPageSize(), 1000);
    String first = Requests.key("page_token", request.getPageToken());
    return call ->
        call.read(machine -> machine.tenants(queue, first, size + 1))
            .map(
                tenants ->
                    TenantList.newBuilder()
                        .addAllTenants(tenants.stream().limit(size).map(Replies::tenant).toList())
                        .setNextPageToken(tenants.size() > size ? tenants.get(size).name() : "")
                        .build());
  }
}
