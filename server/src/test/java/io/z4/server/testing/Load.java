package io.z4.server.testing;

import static org.assertj.core.api.Assertions.assertThat;

import io.grpc.StatusRuntimeException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;

/** Producers that push numbered tasks one by one through all peers, and note each outcome. */
public final class Load implements AutoCloseable {
  public static final String QUEUE = "load";

  public final Set<String> confirmed = ConcurrentHashMap.newKeySet();
  public final Set<String> rejected = ConcurrentHashMap.newKeySet();

  /** Those that a peer answered with "unknown". A lost connection is in none of the sets. */
  public final Set<String> unknown = ConcurrentHashMap.newKeySet();

  private final AtomicLong next = new AtomicLong();
  private final List<CompletableFuture<Void>> producers = new ArrayList<>();
  private volatile boolean running = true;

  public Load(List<TestPeer> peers, int producersEach) {
    this(peers.stream().mapToInt(peer -> peer.grpcPort).toArray(), producersEach);
  }

  public Load(int[] grpcPorts, int producersEach) {
    for (int port : grpcPorts) {
      for (int i = 0; i < producersEach; i++) {
        producers.add(
            CompletableFuture.runAsync(() -> produce(port), work -> new Thread(work).start()));
      }
    }
  }

  private void produce(int port) {
    try (Client client = new Client(port)) {
      while (running) {
        String payload = next.incrementAndGet() + " ".repeat(200);
        try {
          client.push(QUEUE, payload);
          confirmed.add(payload);
        } catch (StatusRuntimeException failure) {
          String outcome =
              failure.getTrailers() == null ? null : failure.getTrailers().get(Client.OUTCOME);
          if (outcome != null) {
            (outcome.equals("rejected") ? rejected : unknown).add(payload);
          }
          // Leaves the cores to the peer that is starting.
          LockSupport.parkNanos(50_000_000);
        }
      }
    }
  }

  public void awaitMore(int count) {
    int goal = confirmed.size() + count;
    Eventually.holds(() -> confirmed.size() >= goal);
  }

  /** Drains the queue: each confirmed task is there once, and no rejected one is. */
  public void verify(Client client) {
    close();
    List<String> stored =
        client.drain(QUEUE).stream().map(task -> task.getPayload().toStringUtf8()).toList();
    Set<String> distinct = new HashSet<>(stored);
    assertThat(stored).hasSameSizeAs(distinct);
    assertThat(confirmed.stream().filter(payload -> !distinct.contains(payload)))
        .as("lost")
        .isEmpty();
    assertThat(rejected.stream().filter(distinct::contains)).as("stored though rejected").isEmpty();
  }

  @Override
  public void close() {
    running = false;
    producers.forEach(CompletableFuture::join);
  }
}
