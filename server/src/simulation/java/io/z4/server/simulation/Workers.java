package io.z4.server.simulation;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.vertx.core.Promise;
import io.z4.core.history.Event.Fate;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.Body;
import io.z4.core.queue.model.LeaseTerms;
import io.z4.core.queue.model.PushOptions;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskId;
import io.z4.server.delivery.ConsumerTerms;
import io.z4.server.error.ServiceException;
import io.z4.server.leader.ReceiveCall;
import io.z4.server.leader.WaitCall;
import io.z4.server.metrics.Meters;
import io.z4.server.routing.Router;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.LongFunction;
import java.util.function.Supplier;

/**
 * Clients of the queue {@link #QUEUE}, which use what version 2 adds. They push with keys, tenants
 * and stages, work without a stream, answer late and twice, cancel, and wait.
 */
final class Workers {
  static final String QUEUE = "WORK";
  static final String FOLLOW_UP = " and then";
  static final long KEEP_SECONDS = 1;
  static final long TENANT_MAX_LEASED = 2;

  private static final int MAX_TASKS = 12;
  private static final int MAX_RECEIVING = 3;

  private final World world;
  private final Calls calls;
  private final WorkAudit audit;

  /** The deliveries that may still get an answer. Some have had one, or have lost their lease. */
  private final List<Task> held = new ArrayList<>();

  private boolean configured;
  private int receiving;
  private long pushes;

  Workers(World world, Calls calls, WorkAudit audit) {
    this.world = world;
    this.calls = calls;
    this.audit = audit;
  }

  void step(double load) {
    if (world.random.nextDouble() < load / 8 && audit.pending().size() < MAX_TASKS) {
      push();
    }
    if (receiving < MAX_RECEIVING && world.oneIn(20)) {
      receive(world.oneOf(List.of(0L, 200L, 1500L)));
    }
    if (!held.isEmpty() && world.oneIn(10)) {
      Task task = world.oneOf(held);
      answer(task);
      if (!world.oneIn(3)) {
        held.remove(task);
      }
    }
    if (!audit.pending().isEmpty() && world.oneIn(60)) {
      cancelOrWait(world.oneOf(audit.pending()));
    }
  }

  /** Completes whatever is left, so every blocked task must be released or cancelled in the end. */
  void drain() {
    held.forEach(task -> complete(task, false));
    held.clear();
    if (receiving == 0 && !audit.pending().isEmpty()) {
      receive(200);
    }
  }

  private void push() {
    if (!configured) {
      Command configure =
          new Command.Configure(
              QUEUE,
              Map.of(
                  Setting.KEEP_SECONDS,
                  KEEP_SECONDS,
                  Setting.TENANT_MAX_LEASED,
                  TENANT_MAX_LEASED,
                  Setting.RETRY_MIN_MILLIS,
                  100L,
                  Setting.RETRY_MAX_MILLIS,
                  400L));
      call((server, leadership) -> leadership.submit(configure), result -> configured = true);
      return;
    }
    List<Command.Push> batch = new ArrayList<>();
    if (world.oneIn(4)) {
      String stage = "stage " + pushes;
      batch.add(task("work " + ++pushes, "", stage, List.of()));
      batch.add(task("work " + ++pushes, "", stage, List.of()));
      batch.add(task("work " + ++pushes, "", "", List.of(stage)));
    } else {
      batch.add(
          task(
              "work " + ++pushes,
              world.is(Sabotage.IGNORED_KEYS) ? "" : keyOf(pushes),
              "",
              List.of()));
    }
    call((server, leadership) -> leadership.pushAll(new Command.PushAll(batch)), results -> {});
  }

  /** A task that is pushed alone has this key, so the audit need not trust the store. */
  static String keyOf(long number) {
    return number % 3 == 0 ? "" : "key " + number % 2;
  }

  private Command.Push task(String content, String key, String stage, List<String> after) {
    boolean alone = stage.isEmpty() && after.isEmpty() && !content.endsWith(FOLLOW_UP);
    Body body = Body.of(Map.of(WorkAudit.KEY, alone ? keyOf(pushes) : ""), UTF_8.encode(content));
    String tenant = world.oneOf(List.of("", "a", "b"));
    var options =
        new PushOptions(
            "",
            0,
            "",
            0,
            key,
            !key.isEmpty() && world.oneIn(2),
            PushOptions.KEEP_UNSET,
            tenant,
            stage,
            after,
            !after.isEmpty() && world.oneIn(2));
    return new Command.Push(QUEUE, body, null, world.oneIn(4) ? 300_000 : 0, options);
  }

  private void receive(long waitMillis) {
    var terms =
        new ConsumerTerms(
            List.of(QUEUE),
            false,
            world.random.nextInt(1, 4),
            new LeaseTerms(
                world.oneOf(List.of(300_000L, 6_000_000L)), LeaseTerms.NO_STREAM, "worker"));
    receiving++;
    calls.call(
        Calls.READ,
        (server, leadership) -> {
          requireVersion2(server);
          ReceiveCall call =
              new ReceiveCall(leadership, terms, waitMillis, () -> false, resume -> true);
          server.receiving++;
          return call.answer().andThen(ended -> server.receiving--);
        },
        (call, tasks) -> {
          receiving--;
          held.addAll(tasks == null ? List.of() : tasks);
        });
  }

  private void answer(Task task) {
    int choice = world.random.nextInt(10);
    if (choice < 6) {
      complete(task, world.oneIn(2) && !Ledger.content(task).endsWith(FOLLOW_UP));
    } else if (choice < 8) {
      answer(task, lease -> new Command.Fail(QUEUE, task.id(), lease, -1, 0, "no", false));
    } else if (choice < 9) {
      answer(task, lease -> new Command.GiveBack(QUEUE, task.id(), lease, 0));
    } else {
      Command heartbeat =
          new Command.Heartbeat(QUEUE, task.id(), task.lease(), 1_000_000, -1, "busy");
      call((server, leadership) -> leadership.submit(heartbeat), result -> audit.confirmed(task));
    }
  }

  /** A member's follow-up joins its stage. */
  private void complete(Task task, boolean followsUp) {
    List<Command.Push> next =
        followsUp
            ? List.of(task(Ledger.content(task) + FOLLOW_UP, "", task.options().stage(), List.of()))
            : List.of();
    boolean apart = followsUp && world.is(Sabotage.PUSHES_APART_FROM_COMPLETE);
    if (apart) {
      call((server, leadership) -> leadership.pushAll(new Command.PushAll(next)), results -> {});
    }
    answer(
        task,
        lease ->
            new Command.Complete(
                QUEUE, task.id(), lease, UTF_8.encode("result"), apart ? List.of() : next));
  }

  private void answer(Task task, LongFunction<Command> underLease) {
    call(
        (server, leadership) -> {
          Promise<Result> ended = Promise.promise();
          long lease =
              world.is(Sabotage.UNFENCED_ANSWERS) ? audit.latestLease(task.id()) : task.lease();
          leadership.answers().end(underLease.apply(lease), Meters.Flow.COMPLETE, null, ended);
          return ended.future();
        },
        result -> audit.confirmed(task));
  }

  private void cancelOrWait(Task task) {
    if (world.oneIn(2)) {
      Command cancel =
          new Command.Cancel(QUEUE, world.is(Sabotage.LOST_CANCELS) ? TaskId.NONE : task.id());
      call(
          (server, leadership) -> leadership.submit(cancel), result -> audit.cancelConfirmed(task));
      return;
    }
    long waitMillis = 1000;
    call(
        (server, leadership) -> {
          // The peer's steady clock may leap ahead of the cluster's.
          long startMillis = server.peer.steadyMillis();
          return new WaitCall(leadership, QUEUE, task.id(), "", waitMillis, Supplier::get)
              .answer()
              .onSuccess(
                  seen -> {
                    if (seen.state().isPending()
                        && server.peer.steadyMillis() - startMillis < waitMillis) {
                      world.violate("a wait for " + Ledger.content(task) + " has ended early");
                    }
                  });
        },
        seen -> {});
  }

  private <T> void call(Calls.Rule<T> rule, Consumer<T> confirmed) {
    calls.call(
        Router.Policy.WRITE,
        (server, leadership) -> {
          requireVersion2(server);
          return rule.run(server, leadership);
        },
        (call, result) -> {
          if (call.fate() == Fate.CONFIRMED) {
            confirmed.accept(result);
          }
        });
  }

  private static void requireVersion2(SimServer server) {
    if (server.lifecycle.status().version() < 2) {
      throw ServiceException.failedPrecondition("the cluster has version 1");
    }
  }
}
