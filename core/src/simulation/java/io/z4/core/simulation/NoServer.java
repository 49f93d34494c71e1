package io.z4.core.simulation;

/** Stands in a process that runs Raft alone, so requests go straight to Raft. */
record NoServer(SimPeer peer) implements SimPeer.Server {
  @Override
  public void step() {}

  @Override
  public void statusChanged() {}

  @Override
  public void handOver(String id) {
    var unused = peer.peer().handOver(id);
  }

  @Override
  public void stop() {
    peer.kill();
  }

  @Override
  public void killed() {}
}
