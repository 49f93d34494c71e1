package io.z4.server.sql.table;

import io.z4.core.raft.cluster.Member;
import io.z4.core.raft.cluster.PeerStatus;
import io.z4.core.raft.cluster.Program;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** The table {@code peers}: the cluster as this peer knows it, with or without a quorum. */
final class PeerTable {
  private static final int ROW_BYTES = 64;

  private record PeerRow(PeerStatus.MemberStatus status, PeerStatus cluster) {
    Member member() {
      return status.member();
    }

    @Nullable Object ofProgram(Function<Program, Object> part) {
      return status.program() == null ? null : part.apply(status.program());
    }

    boolean is(@Nullable Member other) {
      return other != null && other.folder().equals(member().folder());
    }

    String role() {
      return is(cluster.leader()) ? "leader" : status.voter() ? "follower" : "learner";
    }
  }

  private static final Columns<PeerRow> COLUMNS =
      new Columns<PeerRow>()
          .and("id varchar(255) exact", peer -> peer.member().id())
          .and("host varchar(255)", peer -> peer.member().address().host())
          .and("raft_port int", peer -> (long) peer.member().address().port())
          .and("sql_port int", peer -> (long) peer.member().sqlPort())
          .and("queue_port int", peer -> (long) peer.member().grpcPort())
          .and("role varchar(16)", PeerRow::role)
          .and("is_self tinyint", peer -> peer.is(peer.cluster.self()) ? 1L : 0L)
          .and("reachable tinyint", peer -> peer.status.reachable() ? 1L : 0L)
          .and("lag_entries bigint", peer -> peer.status.lag())
          .and("release_name varchar(64) null", peer -> peer.ofProgram(Program::release))
          .and(
              "highest_version int null",
              peer -> peer.ofProgram(program -> (long) program.highestVersion()))
          .and("cluster_version int", peer -> (long) peer.cluster.version())
          .and("upgrade_due tinyint", peer -> peer.cluster.isUpgradeDue() ? 1L : 0L);

  static final TableDefinition DEFINITION =
      COLUMNS.table(
          "peers",
          "Each member of the cluster, as this peer knows it",
          TableDefinition.Key.primary("id"));

  private PeerTable() {}

  static RowSource open(PeerStatus cluster) {
    return filter ->
        Cursor.of(cluster.members())
            .map(member -> COLUMNS.row(new PeerRow(member, cluster), ROW_BYTES));
  }
}
