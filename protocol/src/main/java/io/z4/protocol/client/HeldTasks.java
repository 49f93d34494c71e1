package io.z4.protocol.client;

import io.z4.protocol.Ack;
import io.z4.protocol.Extend;
import io.z4.protocol.HeldLease;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The tasks of one consumer that have not been settled, or whose completion has not been answered.
 * A task that arrives again while it is still held is parked, so that it never runs twice at once.
 * The event loop owns it.
 */
final class HeldTasks {
  /** This is below the shortest ack deadline of a queue. A quicker task needs no extension. */
  private static final long FIRST_EXTENSION_NANOS = 300_000_000;

  private static final long UNKNOWN_LEASE_MILLIS = 30_000;

  /** The ack deadline of each queue. */
  final Map<String, Long> leaseMillis = new HashMap<>();

  private final Consumer<Delivery> sink;

  // These three are by task id. The consumer's limit on leases bounds them.
  private final Map<String, Delivery> handedOut = new HashMap<>();
  private final Map<String, Delivery> parked = new HashMap<>();
  private final Set<String> lost = new HashSet<>();

  HeldTasks(Consumer<Delivery> sink) {
    this.sink = sink;
  }

  /** {@code fenced} means that an answer under an older lease no longer counts. */
  void add(Delivery delivery, boolean fenced) {
    delivery.extendNanos = System.nanoTime() + FIRST_EXTENSION_NANOS;
    String id = delivery.task().getId();
    Delivery earlier = handedOut.putIfAbsent(id, delivery);
    if (earlier == null) {
      sink.accept(delivery);
      return;
    }
    parked.put(id, delivery);
    if (fenced && lost.add(id)) {
      earlier.noteLoss();
    }
  }

  /** Hands out the task's parked delivery, if there is one, unless the task is now done. */
  void remove(Delivery delivery, boolean done) {
    String id = delivery.task().getId();
    handedOut.remove(id);
    lost.remove(id);
    Delivery next = parked.remove(id);
    if (next != null && !done) {
      handedOut.put(id, next);
      sink.accept(next);
    }
  }

  void noteCancel(HeldLease lease) {
    Delivery delivery = find(parked.containsKey(idOf(lease)) ? parked : handedOut, lease);
    if (delivery != null && !delivery.isCancelRequested()) {
      delivery.noteCancel();
    }
  }

  void noteLoss(HeldLease lease) {
    Delivery delivery = find(handedOut, lease);
    if (delivery != null && lost.add(idOf(lease))) {
      delivery.noteLoss();
    } else if (find(parked, lease) != null) {
      parked.remove(idOf(lease));
    }
  }

  void loseAll() {
    handedOut.values().forEach(Delivery::noteLoss);
  }

  /** Counts the tasks that still take room here, but no longer under the stream's limit. */
  int withoutLease() {
    return lost.isEmpty() ? 0 : (int) lost.stream().filter(id -> !parked.containsKey(id)).count();
  }

  /** Returns the extensions that are due or have progress to report, or one for every lease. */
  List<Ack> extensions(boolean all) {
    long now = System.nanoTime();
    return Stream.concat(handedOut.values().stream(), parked.values().stream())
        .filter(each -> !each.isLeaseLost())
        .filter(each -> all || now - each.extendNanos >= 0 || each.progress.get() != null)
        .map(this::extension)
        .toList();
  }

  Ack extension(Delivery delivery) {
    long millis = leaseMillis.getOrDefault(delivery.task().getQueue(), UNKNOWN_LEASE_MILLIS);
    delivery.extendNanos = System.nanoTime() + TimeUnit.MILLISECONDS.toNanos(millis / 3);
    String progress = Objects.requireNonNullElse(delivery.progress.getAndSet(null), "");
    return delivery
        .reply(Ack.getDefaultInstance())
        .setExtend(Extend.newBuilder().setMillis(millis).setProgress(progress))
        .build();
  }

  private static String idOf(HeldLease lease) {
    return lease.getReference().getTaskId();
  }

  private static @Nullable Delivery find(Map<String, Delivery> among, HeldLease lease) {
    Delivery delivery = among.get(idOf(lease));
    return delivery != null && delivery.task().getLease() == lease.getLease() ? delivery : null;
  }
}
