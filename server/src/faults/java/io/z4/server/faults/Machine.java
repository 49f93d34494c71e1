package io.z4.server.faults;

import static org.assertj.core.api.Assertions.assertThat;

import io.grpc.Grpc;
import io.grpc.InsecureChannelCredentials;
import io.z4.server.testing.Client;
import io.z4.server.testing.Distribution;
import io.z4.server.testing.Programs;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;

/** A peer with a network namespace, a firewall and a small disk of its own. */
final class Machine {
  private static final int GRPC_PORT = 6355;

  final String id;
  final String ip;
  final Client client;

  /** What it runs from its next start on. */
  Distribution programs;

  private final Path disk;
  private final Path log;
  private Process process;

  /** The namespaces hang on a bridge, from which the clients reach every peer. */
  static void createHub() {
    shell(
        "mount -t tmpfs run /run && ip link set lo up && ip link add hub type bridge && ip addr add"
            + " 10.44.0.254/24 dev hub && ip link set hub up");
  }

  Machine(int number, Path root, Distribution programs) {
    this.programs = programs;
    id = "peer" + number;
    ip = "10.44.0." + number;
    disk = root.resolve(id);
    log = root.resolve(id + ".log");
    shell(
        """
        mkdir "$3" && mount -t tmpfs -o size=512m disk "$3"
        ip netns add $1 && ip link add $1 type veth peer name eth0 netns $1 && ip link set $1 master hub up
        ip -n $1 addr add $2/24 dev eth0 && ip -n $1 link set eth0 up && ip -n $1 link set lo up
        ip netns exec $1 nft 'add table ip faults; add chain ip faults in { type filter hook input priority 0; }'
        """,
        id,
        ip,
        disk.toString());
    client =
        new Client(
                Grpc.newChannelBuilderForAddress(ip, GRPC_PORT, InsecureChannelCredentials.create())
                    .proxyDetector(address -> null)
                    .build())
            .within(Duration.ofSeconds(12));
  }

  Path folder() {
    return disk.resolve("data");
  }

  String raftAddress() {
    return ip + ":6356";
  }

  boolean isRunning() {
    return process != null && process.isAlive();
  }

  void start(boolean founds) {
    ProcessBuilder builder = z4();
    builder.command().addAll(0, List.of("ip", "netns", "exec", id));
    builder.environment().put("Z4_BOOTSTRAP_CLUSTER", "" + founds);
    try {
      process =
          builder
              .redirectErrorStream(true)
              .redirectOutput(ProcessBuilder.Redirect.appendTo(log.toFile()))
              .start();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Runs {@code z4 verify} on the stopped peer. */
  Programs.Output verify() {
    return Programs.run("", z4("verify"));
  }

  private ProcessBuilder z4(String... arguments) {
    ProcessBuilder builder = new ProcessBuilder(programs.command("z4", arguments));
    builder
        .environment()
        .putAll(
            Map.of(
                "Z4_PEER_ID",
                id,
                "Z4_DATA_DIR",
                folder().toString(),
                "Z4_PEER_ADVERTISE_ADDR",
                raftAddress(),
                "Z4_SNAPSHOT_BYTES",
                "256KiB",
                // Each start is short-lived, and the optimising compiler would take the cores.
                "JAVA_OPTS",
                "-XX:TieredStopAtLevel=1"));
    return builder;
  }

  void signal(String name) {
    if (isRunning()) {
      Programs.run("", "sh", "-c", "kill -" + name + " " + process.pid());
    }
  }

  void end(String signal) {
    signal(signal);
    if (process != null) {
      awaitExit();
    }
  }

  /** Returns the exit status. */
  int awaitExit() {
    return process.onExit().orTimeout(60, TimeUnit.SECONDS).join().exitValue();
  }

  void dropFrom(Machine other) {
    shell("ip netns exec $1 nft add rule ip faults in ip saddr $2 drop", id, other.ip);
  }

  /** Takes the disk's last byte, and takes it again after the peer has given up its reserve. */
  void fillDisk() {
    shell(
        "for i in 1 2; do cat /dev/zero >> \"$1\" || sleep 1; done",
        disk.resolve("filler").toString());
  }

  void wipe() {
    shell("rm -rf \"$1\"", folder().toString());
  }

  /** Undoes what was done to its network and its disk, and deletes what it has set aside. */
  void mend() {
    shell(
        "ip netns exec $1 nft flush chain ip faults in; rm -rf \"$2\"/filler \"$2\"/data/damaged-*",
        id,
        disk.toString());
    signal("CONT");
  }

  private static void shell(String script, String... arguments) {
    List<String> command = new ArrayList<>(List.of("sh", "-ec", script, "sh"));
    command.addAll(List.of(arguments));
    Programs.Output output = Programs.run("", new ProcessBuilder(command));
    assertThat(output.status()).as(script + ": " + output.err()).isZero();
  }
}
