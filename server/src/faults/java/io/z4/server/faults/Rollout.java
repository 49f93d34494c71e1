package io.z4.server.faults;

import static io.z4.server.testing.Distribution.CURRENT;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.Empty;
import io.z4.protocol.ClusterInfo;
import io.z4.protocol.rpc.Versions;
import io.z4.server.testing.Distribution;
import io.z4.server.testing.Eventually;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.random.RandomGenerator;

/** Moves the machines of a fault run between release 1 and this release, and then upgrades them. */
final class Rollout {
  private final RandomGenerator random;
  private final Distribution release1;
  private boolean mayGoBack = true;

  Rollout(RandomGenerator random, Distribution release1) {
    this.random = random;
    this.release1 = release1;
  }

  /** Starts either program until the upgrade has begun, and this release from then on. */
  void start(Machine machine) {
    machine.programs = mayGoBack && random.nextBoolean() ? release1 : CURRENT;
    machine.start(false);
  }

  /** Restarts a peer on the other program. After the upgrade, release 1 must refuse to start. */
  String swap(Machine machine) {
    machine.end(random.nextBoolean() ? "KILL" : "TERM");
    machine.programs = machine.programs.equals(CURRENT) ? release1 : CURRENT;
    machine.start(false);
    if (!mayGoBack) {
      assertThat(machine.awaitExit()).as("release 1's status on an upgraded folder").isOne();
    }
    return "to " + machine.programs;
  }

  /** Stops the members that run release 1 one by one. {@code heal} must start them again. */
  void update(List<Machine> members, Runnable heal) {
    mayGoBack = false;
    for (Machine member : members) {
      if (member.programs.equals(release1)) {
        member.end("TERM");
        heal.run();
      }
    }
  }

  /** Asks for the upgrade, and returns at about the time that it takes effect. */
  void beginUpgrade(Machine asked) throws InterruptedException {
    var unused = CompletableFuture.runAsync(() -> upgrade(asked));
    Thread.sleep(random.nextLong(100));
  }

  /** Asks again, as an operator would whose first request may have failed. */
  void finishUpgrade(List<Machine> members) {
    Eventually.passes(() -> upgrade(members.get(0)));
    for (Machine member : members) {
      Eventually.holds(() -> member.client.info().getVersion() == Versions.HIGHEST);
    }
  }

  private static void upgrade(Machine asked) {
    asked.client.call("z4.Admin/Upgrade", Empty.newBuilder(), ClusterInfo.getDefaultInstance());
  }
}
