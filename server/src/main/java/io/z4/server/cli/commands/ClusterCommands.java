package io.z4.server.cli.commands;

import com.google.protobuf.Empty;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import io.z4.protocol.AddClusterMemberRequest;
import io.z4.protocol.AdminGrpcClient;
import io.z4.protocol.ClusterInfo;
import io.z4.protocol.Comparison;
import io.z4.protocol.GetClusterInfoRequest;
import io.z4.protocol.RemoveClusterMemberRequest;
import io.z4.protocol.ReplicaDigest;
import io.z4.protocol.Server;
import io.z4.protocol.TransferLeaderRequest;
import io.z4.server.cli.output.TextTable;
import io.z4.server.json.MessageJson;
import java.io.IOException;
import java.util.List;
import java.util.Objects;
import picocli.CommandLine.Command;

/** The commands that show and change the cluster. */
public final class ClusterCommands {

  private ClusterCommands() {}

  private static ClusterInfo infoOf(Connections peers) {
    return peers.call(AdminGrpcClient.GetClusterInfo, GetClusterInfoRequest.getDefaultInstance());
  }

  /** A peer of release 1 reports no version. */
  private static int versionOf(ClusterInfo info) {
    return info.getMembersCount() == 0 ? info.getVersion() : Math.max(1, info.getVersion());
  }

  @Command(name = "info", description = "Show the cluster as one peer sees it, as JSON.")
  public static final class Info extends Subcommand {
    @Override
    protected void run(Connections peers) {
      ClusterInfo info = infoOf(peers);
      String leaderAddress =
          info.getMembersList().stream()
              .filter(member -> member.getId().equals(info.getLeaderId()))
              .map(Info::address)
              .findAny()
              .orElse("");
      JsonObject json =
          new JsonObject()
              .put("server_id", info.getServerId())
              .put("leader_id", info.getLeaderId())
              .put("leader_address", leaderAddress)
              .put("cluster_id", info.getClusterId())
              .put("version", versionOf(info))
              .put("upgrade_due", info.getUpgradeDue())
              .put("term", info.getTerm())
              .put("applied_index", info.getAppliedIndex())
              .put(
                  "members",
                  new JsonArray(info.getMembersList().stream().map(Info::describe).toList()));
      terminal().println(json.encodePrettily().replace("\" : ", "\": "));
      if (info.getUpgradeDue()) {
        terminal()
            .err()
            .println("Every member knows a higher cluster version: z4t upgrade is due.");
      }
    }

    private static JsonObject describe(Server member) {
      return new JsonObject()
          .put("id", member.getId())
          .put("address", address(member))
          .put("host", member.getHost())
          .put("raft_port", member.getRaftPort())
          .put("sql_port", member.getSqlPort())
          .put("queue_port", member.getQueuePort())
          .put("role", MessageJson.word(member.getRole()))
          .put("lag", member.getLag())
          .put("reachable", member.getReachable())
          .put("release", member.getRelease())
          .put("highest_version", member.getHighestVersion());
    }

    private static String address(Server member) {
      String host = member.getHost();
      return (host.contains(":") ? "[" + host + "]" : host) + ":" + member.getRaftPort();
    }
  }

  @Command(name = "add-peer", description = "Add the running peer -id at the Raft address -p.")
  public static final class AddPeer extends Subcommand {
    @Override
    protected void run(Connections peers) {
      var request =
          AddClusterMemberRequest.newBuilder()
              .setMemberId(required(flags().id, "-id ID"))
              .setMemberAddress(required(flags().peerAddress, "-p HOST:PORT"));
      peers.call(AdminGrpcClient.AddClusterMember, request.build(), Connections.LONG_TIMEOUT);
      terminal().println("peer added");
    }
  }

  @Command(
      name = "compare",
      description = "Check that all members hold the same state at one log entry.")
  public static final class Compare extends Subcommand {
    @Override
    protected void run(Connections peers) {
      Comparison comparison =
          peers.call(
              AdminGrpcClient.CompareReplicas,
              Empty.getDefaultInstance(),
              Connections.LONG_TIMEOUT);
      List<ReplicaDigest> replicas = comparison.getReplicasList();
      TextTable table = new TextTable("MEMBER", "DIGEST AT ENTRY " + comparison.getIndex());
      replicas.forEach(
          replica -> table.add(replica.getMemberId(), replica.getDigest() + replica.getError()));
      show(comparison, table.toString());
      List<String> digests = replicas.stream().map(ReplicaDigest::getDigest).toList();
      if (digests.stream().filter(digest -> !digest.isEmpty()).distinct().count() > 1) {
        throw new IllegalStateException("the replicas differ");
      } else if (digests.contains("")) {
        throw new IllegalStateException("not every member gave a digest");
      }
    }
  }

  @Command(name = "remove-peer", description = "Remove the member -id.")
  public static final class RemovePeer extends Subcommand {
    @Override
    protected void run(Connections peers) {
      var request =
          RemoveClusterMemberRequest.newBuilder().setMemberId(required(flags().id, "-id ID"));
      peers.call(AdminGrpcClient.RemoveClusterMember, request.build());
      terminal().println("peer removed");
    }
  }

  @Command(name = "bootstrap", description = "Make a peer that is in no cluster a cluster of one.")
  public static final class Bootstrap extends Subcommand {
    @Override
    protected void run(Connections peers) {
      peers.call(AdminGrpcClient.BootstrapCluster, Empty.getDefaultInstance());
      terminal().println("cluster bootstrapped");
    }
  }

  @Command(
      name = "transfer-leader",
      description = "Hand leadership to the member -id, or to the one that is furthest along.")
  public static final class TransferLeader extends Subcommand {
    @Override
    protected void run(Connections peers) {
      var request =
          TransferLeaderRequest.newBuilder()
              .setMemberId(Objects.requireNonNullElse(flags().id, ""));
      peers.call(AdminGrpcClient.TransferLeader, request.build());
      terminal().println("leadership transferred");
    }
  }

  @Command(
      name = "upgrade",
      description = "Raise the cluster's version for good, once every member runs the new release.")
  public static final class Upgrade extends Subcommand {
    @Override
    protected void run(Connections peers) throws IOException {
      ClusterInfo before = infoOf(peers);
      if (before.getVersion() == 0 && versionOf(before) == 1) {
        throw new IllegalStateException(
            before.getServerId()
                + " runs the older release 1.0.0; first restart every member on the new one");
      }
      confirm(
          "Raise the cluster's version? No peer can run an older release afterwards.",
          "this cannot be undone");
      ClusterInfo after = peers.call(AdminGrpcClient.Upgrade, Empty.getDefaultInstance());
      show(
          after,
          "the cluster has version "
              + after.getVersion()
              + (before.getVersion() == after.getVersion() ? " already" : ""));
    }
  }
}
