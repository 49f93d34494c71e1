package io.z4.server.simulation;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.vertx.core.Promise;
import io.z4.core.history.Event;
import io.z4.core.history.Event.Call;
import io.z4.core.history.Event.Fate;
import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.Body;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.PushOptions;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskId;
import io.z4.server.delivery.Producer;
import io.z4.server.metrics.Meters;
import io.z4.server.routing.Router;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** Clients that push tasks of every kind, alone, in batches and in bursts, and read and delete. */
final class Producers {
  /** The metadata that repeats a task's priority, so that the audit need not trust the store. */
  static final String PRIORITY_KEY = "priority";

  /** A push and how it ended. The id is null unless it was confirmed. */
  private record Ended(Call call, Command.Push push, TaskId id) {}

  private final World world;
  private final Calls calls;
  private final List<Ended> ended = new ArrayList<>();
  private final List<Task> confirmed = new ArrayList<>();
  private long pushes;
  private long servedMillis = -1;

  Producers(World world, Calls calls) {
    this.world = world;
    this.calls = calls;
  }

  boolean wereServedSince(long millis) {
    return servedMillis >= millis;
  }

  void act() {
    SimQueue queue = world.oneOf(List.of(SimQueue.PLAIN, SimQueue.GROUPED, SimQueue.MORTAL));
    int choice = world.random.nextInt(20);
    if (choice < 3 && !confirmed.isEmpty()) {
      int age = world.random.nextInt(Math.min(8, confirmed.size()));
      Task recent = confirmed.get(confirmed.size() - 1 - age);
      if (choice == 0) {
        delete(recent);
      } else {
        get(recent);
      }
    } else if (choice < 17 || world.ledger.tasks(queue.name()).size() > Administrator.MAX_TASKS) {
      push(newTask(queue, delayMicros()));
    } else if (choice < 19) {
      long delay = delayMicros();
      pushAll(
          Stream.generate(() -> newTask(queue, delay)).limit(world.random.nextInt(2, 9)).toList());
    } else {
      for (int left = world.random.nextInt(2, 12); left > 0; left--) {
        push(newTask(queue, delayMicros()));
      }
    }
  }

  private long delayMicros() {
    return world.oneIn(3) ? world.random.nextLong(1, 8) * 250_000 : 0;
  }

  private Command.Push newTask(SimQueue queue, long delayMicros) {
    int priority = queue == SimQueue.PLAIN ? 0 : world.oneOf(List.of(-1, 0, 0, 0, 5));
    String group = queue == SimQueue.GROUPED ? world.oneOf(List.of("", "", "g", "h", "i")) : "";
    Body body = Body.of(Map.of(PRIORITY_KEY, "" + priority), UTF_8.encode("task " + ++pushes));
    var options =
        new PushOptions("", world.is(Sabotage.IGNORED_PRIORITIES) ? 0 : priority, group, 0);
    if (queue != SimQueue.GROUPED || delayMicros == 0) {
      return new Command.Push(queue.name(), body, null, delayMicros, options);
    }
    // Many tasks share each of these times, and some of the times have passed.
    long dueMicros =
        world.cluster.peers.get(0).nowMicros() / 500_000 * 500_000 + delayMicros - 250_000;
    return new Command.Push(queue.name(), body, Micros.toInstant(dueMicros), 0, options);
  }

  private void push(Command.Push push) {
    calls.call(
        Router.Policy.WRITE,
        (server, leadership) -> {
          Promise<Result> stored = Promise.promise();
          leadership.push(new Producer(), push, Meters.Flow.PUSH, stored);
          return stored.future().map(result -> ((Result.Pushed) result).task().id());
        },
        (call, id) -> end(call, push, id));
  }

  private void pushAll(List<Command.Push> batch) {
    calls.call(
        Router.Policy.WRITE,
        (server, leadership) -> leadership.pushAll(new Command.PushAll(batch)),
        (call, ids) -> {
          for (int i = 0; i < batch.size(); i++) {
            end(call, batch.get(i), ids == null ? null : Result.pushedId(ids.get(i)));
          }
        });
  }

  private void end(Call call, Command.Push push, TaskId id) {
    ended.add(new Ended(call, push, id));
    Task stored = world.ledger.stored.get(content(push));
    if (id != null && (stored == null || !stored.id().equals(id))) {
      world.violate(content(push) + " was confirmed, and is not stored under that id");
    } else if (id != null) {
      confirmed.add(stored);
      servedMillis = Math.max(servedMillis, call.startMillis());
    }
  }

  private void get(Task task) {
    calls.call(
        Calls.READ,
        (server, leadership) ->
            leadership
                .barrier()
                .compose(
                    index ->
                        leadership.readLocally(
                            queues -> queues.task(task.queue(), task.id()) != null)),
        (call, found) -> {
          if (found != null) {
            world.history.add(new Event.Get(call, Ledger.content(task), found));
          }
        });
  }

  private void delete(Task task) {
    calls.call(
        Router.Policy.WRITE,
        (server, leadership) -> {
          Promise<Result> removed = Promise.promise();
          server.forget(lease -> lease.task.id().equals(task.id()));
          leadership.remove(
              new Command.Remove(task.queue(), task.id()), Meters.Flow.DELETE, removed);
          return removed.future();
        },
        (call, result) -> world.history.add(new Event.Delete(call, Ledger.content(task))));
  }

  /** Adds the pushes to the history. Only now is it known which were stored, and for what time. */
  void finish() {
    for (Ended each : ended) {
      String content = content(each.push);
      Task stored = world.ledger.stored.get(content);
      if (stored != null && each.call.fate() == Fate.REJECTED) {
        world.violate(content + " is stored, though it was rejected");
      }
      world.history.add(
          new Event.Push(
              each.call,
              content,
              each.push.queue(),
              stored == null ? 0 : dueMicros(each.push, stored),
              each.id == null ? null : each.id.toString()));
    }
  }

  private static long dueMicros(Command.Push push, Task stored) {
    if (push.scheduleTime() != null) {
      return Micros.of(push.scheduleTime());
    }
    return push.delayMicros() == 0 ? 0 : Micros.of(stored.createdAt()) + push.delayMicros();
  }

  private static String content(Command.Push push) {
    return UTF_8.decode(push.body().payload()).toString();
  }
}
