package io.z4.core.queue;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.queue.command.Command;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.LeaseTerms;
import io.z4.core.queue.model.Micros;
import io.z4.core.queue.model.Task;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.model.TaskState;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Collectors;

/**
 * The leases of {@link QueueModel}. The rules leave open whose turn it is, so this checks each
 * choice that the machine has made, and follows it.
 */
final class ModelDelivery {
  /** No lease of a few tasks reaches this size. */
  static final int AMPLE_BYTES = 2 << 20;

  /**
   * A tenant that has had a task to deliver at one priority, and with one weight, without a break.
   */
  private record Contender(ModelQueue queue, String tenant, int priority, int weight) {}

  private final ModelState model;

  /** For each contender, by how many turns each other tenant has got ahead of it. */
  private final Map<Contender, Map<String, Double>> leads = new HashMap<>();

  ModelDelivery(ModelState model) {
    this.model = model;
  }

  /**
   * {@code ended} are the tasks that the machine has ended, among them those that died in place of
   * a delivery.
   */
  Result follow(Command.Receive receive, List<Task> chosen, List<TaskId> ended) {
    List<ModelQueue> queues = receive.queues().stream().map(model::queue).toList();
    List<Task> leased = new ArrayList<>();
    for (Task choice : chosen) {
      assertThat(choice.queue()).isIn(receive.queues());
      ModelQueue queue = model.queue(choice.queue());
      while (!mayBeNext(queue, choice.id())) {
        assertThat(killNext(ended)).as("%s is delivered out of its turn", choice).isTrue();
      }
      if (receive.inOrder() && ended.isEmpty()) {
        assertThat(queues.subList(0, queues.indexOf(queue)))
            .as("earlier queues")
            .noneMatch(ModelDelivery::hasWork);
      }
      leased.add(begin(queue.find(choice.id()).orElseThrow(), receive.terms()));
    }
    while (killNext(ended)) {
      noteContenders();
    }
    assertThat(leased).hasSizeLessThanOrEqualTo(receive.maxTasks());
    // A task that dies may make another deliverable in a queue that the command has passed.
    if ((leased.isEmpty() || receive.maxBytes() >= AMPLE_BYTES)
        && (ended.isEmpty() || queues.size() == 1)) {
      queues.stream()
          .filter(ModelDelivery::hasWork)
          .forEach(queue -> assertServed(queue, receive, leased));
    }
    return new Result.Leased(leased);
  }

  /** Checks a queue that has more to deliver. */
  private static void assertServed(ModelQueue queue, Command.Receive receive, List<Task> leased) {
    assertThat(leased)
        .as("a slot is idle while %s has work", queue.name)
        .hasSize(receive.maxTasks());
    Map<String, Long> shares =
        leased.stream().collect(Collectors.groupingBy(Task::queue, Collectors.counting()));
    assertThat(
            receive.inOrder()
                || shares.values().stream()
                    .allMatch(share -> share <= shares.getOrDefault(queue.name, 0L) + 1))
        .as("the queues have the shares %s", shares)
        .isTrue();
  }

  private static boolean hasWork(ModelQueue queue) {
    return queue.allowance(true) > 0 && !heads(queue, true).isEmpty();
  }

  /** The next task of each tenant that surely may deliver, or else possibly. */
  private static List<ModelTask> heads(ModelQueue queue, boolean surely) {
    return queue.lines().values().stream()
        .map(line -> line.get(0))
        .filter(head -> queue.allowance(head.options.tenant(), surely) > 0)
        .toList();
  }

  private boolean mayBeNext(ModelQueue queue, TaskId id) {
    int best =
        heads(queue, true).stream()
            .mapToInt(head -> head.options.priority())
            .max()
            .orElse(Integer.MIN_VALUE);
    return queue.allowance(false) > 0
        && heads(queue, false).stream()
            .anyMatch(
                head -> head.id.equals(id) && head.options.priority() >= best && !isSpent(head));
  }

  private boolean isSpent(ModelTask task) {
    return task.state == TaskState.READY && (task.hasExpired(model.now) || task.isOutOfAttempts());
  }

  private boolean killNext(List<TaskId> ended) {
    Optional<ModelTask> next =
        ended.stream()
            .filter(id -> !model.endedTasks.contains(id))
            .limit(1)
            .flatMap(id -> model.tasks(task -> task.id.equals(id) && isSpent(task)).stream())
            .findAny();
    next.ifPresent(
        task -> {
          forgetTurns();
          if (task.hasExpired(model.now)) {
            model.expire(task);
          } else {
            model.kill(task, ModelState.UNACKED);
          }
        });
    return next.isPresent();
  }

  private Task begin(ModelTask task, LeaseTerms terms) {
    ModelQueue queue = task.queue;
    countTurn(contender(task));
    queue.spend(task.options.tenant());
    queue.lastUnscheduled = task.time == null ? task.id : queue.lastUnscheduled;
    queue.lastScheduled = task.time == null ? queue.lastScheduled : task.id;
    task.state = TaskState.LEASED;
    task.lastRetry = ++task.attempt > 1 ? Micros.toInstant(model.now) : null;
    task.progress = "";
    task.lease = new ModelTask.Lease();
    task.lease.number = model.leases + 1;
    task.lease.started = model.now;
    task.lease.worker = terms.worker();
    model.grant(task, terms.micros() == 0 ? -1 : terms.micros(), terms.graceMicros());
    noteContenders();
    return task.shown();
  }

  /**
   * A turn counts the less, the greater the weight. No tenant gets more than two turns of each
   * ahead of another.
   */
  private void countTurn(Contender served) {
    double turn = 1.0 / served.weight;
    leads.forEach(
        (other, ahead) -> {
          if (other.equals(served)) {
            ahead.replaceAll((tenant, lead) -> Math.max(0, lead - turn));
          } else if (other.queue == served.queue && other.priority == served.priority) {
            assertThat(ahead.merge(served.tenant, turn, Double::sum))
                .as("the lead of %s over %s", served, other)
                .isLessThanOrEqualTo(2.001 * (1 + 1.0 / other.weight));
          }
        });
  }

  /** A tenant may lose turns to its tasks that die, or that are noticed late. */
  void forgetTurns() {
    leads.clear();
  }

  /** Call it after each change. */
  void noteContenders() {
    List<Contender> present =
        model.queues.values().stream()
            .flatMap(queue -> heads(queue, true).stream())
            .filter(head -> !isSpent(head))
            .map(ModelDelivery::contender)
            .toList();
    leads.keySet().retainAll(present);
    present.forEach(contender -> leads.putIfAbsent(contender, new HashMap<>()));
  }

  private static Contender contender(ModelTask head) {
    String tenant = head.options.tenant();
    return new Contender(
        head.queue,
        tenant,
        head.options.priority(),
        head.queue.overridesOf(tenant).weightOrDefault());
  }
}
