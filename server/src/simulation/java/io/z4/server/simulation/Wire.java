package io.z4.server.simulation;

/** One direction of a connection. Its messages are delayed, and keep their order. */
final class Wire {
  private final World world;
  private long lastArrivalMillis;

  Wire(World world) {
    this.world = world;
  }

  void send(Runnable arrival) {
    int bound = world.oneIn(100) ? 1500 : world.tuning.wireMillis();
    long now = world.nowMillis();
    lastArrivalMillis = Math.max(lastArrivalMillis, now + world.random.nextInt(bound));
    world.network.after(lastArrivalMillis - now, arrival);
  }
}
