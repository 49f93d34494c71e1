package io.z4.core.simulation;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.PriorityQueue;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.random.RandomGenerator;

/** Carries packets between simulated peers, as badly as it is told to. */
public final class SimNetwork {
  /** The chances, for each packet, of being lost, doubled, and late by up to the given time. */
  record Weather(double loss, double duplication, double delay, int maxDelayMillis) {
    static final Weather CALM = new Weather(0, 0, 0, 1);
  }

  /** Keeps the packets that match from arriving. */
  public final class Trap {
    public final List<Packet> caught = new ArrayList<>();
    private final Predicate<Packet> matches;

    private Trap(Predicate<Packet> matches) {
      this.matches = matches;
    }

    /** What it caught stays lost. */
    public void lift() {
      traps.remove(this);
    }

    /** Lifts it, and lets what it caught arrive, past any other trap. */
    public void release() {
      lift();
      caught.forEach(packet -> launch(packet, 0));
    }
  }

  private record Flight(long arrivalMillis, long number, Packet packet) {}

  private final RandomGenerator random;
  private final List<Trap> traps = new ArrayList<>();
  private final List<Consumer<Packet>> watchers = new ArrayList<>();
  private final PriorityQueue<Flight> flights =
      new PriorityQueue<>(
          Comparator.comparingLong(Flight::arrivalMillis).thenComparingLong(Flight::number));
  private Weather weather = Weather.CALM;
  private long nowMillis;
  private long launched;

  SimNetwork(RandomGenerator random) {
    this.random = random;
  }

  public Trap trap(Predicate<Packet> matches) {
    Trap trap = new Trap(matches);
    traps.add(trap);
    return trap;
  }

  /** {@code watcher} sees each packet as it is sent. */
  public void watch(Consumer<Packet> watcher) {
    watchers.add(watcher);
  }

  void setWeather(Weather next) {
    weather = next;
  }

  public void heal() {
    traps.clear();
    weather = Weather.CALM;
  }

  void send(Packet packet) {
    watchers.forEach(watcher -> watcher.accept(packet));
    for (Trap trap : traps) {
      if (trap.matches.test(packet)) {
        trap.caught.add(packet);
        return;
      }
    }
    int copies = happens(weather.loss) ? 0 : happens(weather.duplication) ? 2 : 1;
    for (int i = 0; i < copies; i++) {
      launch(packet, happens(weather.delay) ? random.nextInt(weather.maxDelayMillis) : 0);
    }
  }

  void advanceTo(long millis) {
    nowMillis = millis;
    while (!flights.isEmpty() && flights.element().arrivalMillis <= nowMillis) {
      Packet packet = flights.remove().packet;
      if (packet.to.isUp()) {
        packet.to.transport().arrive(packet.bytes);
      } else if (packet.to.refusesConnections() && packet.from.isUp()) {
        packet.from.transport().refused(packet.to.address);
      }
    }
  }

  private void launch(Packet packet, int delayMillis) {
    flights.add(new Flight(nowMillis + delayMillis, launched++, packet));
  }

  private boolean happens(double chance) {
    return chance > 0 && random.nextDouble() < chance;
  }
}
