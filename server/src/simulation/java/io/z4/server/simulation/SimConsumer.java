package io.z4.server.simulation;

import io.vertx.core.Future;
import io.z4.core.history.Event;
import io.z4.core.history.Event.Call;
import io.z4.core.history.Event.Fate;
import io.z4.core.queue.model.Task;
import io.z4.server.routing.Router;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;

/** A consumer of one queue. It opens one stream after another, and does all that a client may. */
final class SimConsumer {
  /** The client's end of one stream, and the wires to the leader and back. */
  private final class Connection implements SimStream.Client {
    final Wire up = new Wire(world);
    final Wire down = new Wire(world);
    final long startMillis = world.nowMillis();
    final List<Task> acked = new ArrayList<>();
    SimStream stream;
    boolean open;
    boolean stalled;
    boolean closing;

    boolean isCurrent() {
      return equals(connection);
    }

    void send(Consumer<SimStream> message) {
      up.send(() -> stream.server.loop.execute(() -> message.accept(stream)));
    }

    @Override
    public void received(Task task) {
      down.send(
          () -> {
            if (isCurrent() && !closing) {
              held.add(task);
            }
          });
    }

    @Override
    public void ended(boolean ok) {
      down.send(
          () -> {
            if (ok) {
              Call call = new Call(startMillis, world.nowMillis(), Fate.CONFIRMED);
              acked.forEach(
                  task -> world.history.add(new Event.Delete(call, Ledger.content(task))));
            }
            if (isCurrent()) {
              connection = null;
            }
          });
    }
  }

  private final World world;
  private final Calls calls;
  private final SimQueue queue;
  private final ArrayDeque<Task> held = new ArrayDeque<>();
  private Connection connection;

  /** It answers a task once in so many steps. */
  private int stepsPerTask;

  /** It does something other than answer once in so many steps. */
  private int stepsPerWhim;

  SimConsumer(World world, Calls calls, SimQueue queue) {
    this.world = world;
    this.calls = calls;
    this.queue = queue;
  }

  boolean isConnected() {
    return connection != null;
  }

  void step() {
    if (connection == null) {
      if (world.oneIn(10)) {
        connect();
      }
    } else if (connection.open && !connection.closing) {
      if (!held.isEmpty() && !connection.stalled && world.oneIn(stepsPerTask)) {
        answer(world.oneIn(4) ? held.removeLast() : held.remove());
      }
      if (world.oneIn(stepsPerWhim)) {
        followWhim();
      }
    }
  }

  /** Acks all that it gets, and leaves once its queue is empty. */
  void drain() {
    boolean empty = world.ledger.tasks(queue.name()).isEmpty();
    if (connection == null) {
      if (!empty) {
        connect();
      }
    } else if (connection.open && !connection.closing) {
      while (!held.isEmpty()) {
        ack(held.remove());
      }
      // A new stream is neither stalled nor held back.
      if (empty || world.oneIn(200)) {
        halfClose();
      }
    }
  }

  private void connect() {
    Connection next = new Connection();
    connection = next;
    stepsPerTask = world.oneOf(List.of(1, 1, 5, 50));
    stepsPerWhim = world.oneOf(List.of(10, 50, 300));
    int maxInFlight = world.oneOf(List.of(0, 1, 2, 5, 100));
    // It may still answer through the new stream what an earlier one has brought.
    if (world.oneIn(2)) {
      held.clear();
    }
    calls.call(
        Router.Policy.WRITE,
        (server, leadership) -> {
          if (next.isCurrent()) {
            next.stream = new SimStream(world, server, leadership, queue, maxInFlight, next);
            next.down.send(() -> next.open = true);
          }
          return Future.succeededFuture();
        },
        (call, nothing) -> {
          if (call.fate() != Fate.CONFIRMED && next.isCurrent()) {
            cancel();
          }
        });
  }

  private void answer(Task task) {
    int choice = world.random.nextInt(20);
    if (choice < 15) {
      ack(task);
    } else if (choice < 17) {
      long delayMicros = world.oneOf(List.of(-1L, 0L, 200_000L));
      connection.send(stream -> stream.nack(task, delayMicros));
    } else if (choice < 19) {
      long micros = world.oneOf(List.of(100_000L, 3_000_000L));
      connection.send(stream -> stream.extend(task, micros));
      held.add(task);
    }
  }

  private void ack(Task task) {
    connection.acked.add(task);
    Call unanswered = new Call(world.nowMillis(), world.nowMillis(), Fate.UNKNOWN);
    world.history.add(new Event.Delete(unanswered, Ledger.content(task)));
    connection.send(stream -> stream.ack(task));
  }

  private void followWhim() {
    int choice = world.random.nextInt(6);
    if (connection.stalled ? choice < 4 : choice < 2) {
      boolean stalled = !connection.stalled;
      connection.stalled = stalled;
      connection.send(stream -> stream.setStalled(stalled));
    } else if (choice < 4) {
      int limit = world.oneOf(List.of(0, 1, 3, 10));
      connection.send(stream -> stream.limitTo(limit));
    } else if (choice < 5) {
      halfClose();
    } else {
      cancel();
    }
  }

  private void halfClose() {
    connection.closing = true;
    connection.send(SimStream::halfClose);
  }

  private void cancel() {
    if (connection.stream != null) {
      connection.send(SimStream::cancel);
    }
    connection = null;
  }
}
