package io.z4.core.simulation;

import io.z4.core.raft.cluster.Program;
import java.util.List;

/** Replaces the programs of a simulated cluster, both ways, as its operator would. */
final class Rollout {
  /** The faults that a run has in addition if it founds its cluster on release 1. */
  static final List<Fault> FAULTS =
      List.of(
          Fault.ROLL_OUT, Fault.ROLL_OUT, Fault.GO_BACK, Fault.RAISE_VERSION, Fault.RAISE_VERSION);

  private final List<SimPeer> peers;
  private final Operator operator;
  private final VersionAudit audit;

  Rollout(List<SimPeer> peers, Operator operator, VersionAudit audit) {
    this.peers = peers;
    this.operator = operator;
    this.audit = audit;
    operator.onOlderProgramRefused = this::refused;
  }

  /** A peer that is down gets this release for its next start. */
  void update(SimPeer peer) {
    if (peer.isUp() && !peer.program.equals(Program.THIS)) {
      restart(peer, Program.THIS);
    }
    peer.program = Program.THIS;
  }

  /** If release 1 refuses the folder, this release takes over again. */
  void goBack(SimPeer peer) {
    restart(peer, Program.RELEASE_1);
  }

  private void refused(SimPeer peer) {
    audit.refused(peer);
    restart(peer, Program.THIS);
  }

  boolean raiseVersion() {
    return operator.change(audit::raiseVersion);
  }

  /** A peer that went back too late stays out of the cluster until its operator updates it. */
  void updatePeersLeftBehind() {
    if (audit.hasRaiseBegun()) {
      peers.forEach(this::update);
    }
  }

  private void restart(SimPeer peer, Program program) {
    peer.kill();
    peer.program = program;
    operator.start(peer);
  }
}
