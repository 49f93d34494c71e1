package io.z4.server.faults;

import static org.awaitility.Awaitility.await;

import io.z4.server.testing.Eventually;
import io.z4.server.testing.Programs;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Random;
import java.util.random.RandomGenerator;

/** Does one thing after another to the cluster. Data is destroyed only on a minority. */
final class Nemesis {
  enum Fault {
    KILL_A_MINORITY,
    KILL_ALL,
    TERMINATE,
    FREEZE,
    PARTITION,
    ONE_WAY_PARTITION,
    FULL_DISK,
    DAMAGE_LOG,
    DAMAGE_STORE,
    DAMAGE_CHECKPOINT,
    WIPE,
    REPLACE_MEMBER,
    SWAP_PROGRAM,
    /** The version is raised, and a minority is killed in the middle of that. Once in a run. */
    UPGRADE
  }

  private final RandomGenerator random;
  private final List<Machine> members;
  private final Rollout rollout;
  private Machine spare;

  Nemesis(RandomGenerator random, List<Machine> members, Machine spare, Rollout rollout) {
    this.rollout = rollout;
    this.random = random;
    this.members = new ArrayList<>(members);
    this.spare = spare;
  }

  List<Machine> members() {
    return members;
  }

  /** Returns what it did. */
  String inflict(Fault fault) throws IOException, InterruptedException {
    if (fault == Fault.UPGRADE) {
      rollout.update(members, this::heal);
    }
    List<Machine> order = shuffledWithTheLeaderOftenFirst();
    List<Machine> victims =
        fault == Fault.KILL_ALL ? order : order.subList(0, 1 + random.nextInt(members.size() / 2));
    List<Machine> rest = order.subList(victims.size(), order.size());
    List<String> details = new ArrayList<>();
    if (fault == Fault.UPGRADE) {
      rollout.beginUpgrade(rest.get(0));
    }
    for (Machine victim : victims) {
      details.add(victim.id);
      switch (fault) {
        case KILL_A_MINORITY, KILL_ALL, UPGRADE -> victim.signal("KILL");
        case TERMINATE -> victim.end("TERM");
        case FREEZE -> victim.signal("STOP");
        case PARTITION -> rest.forEach(other -> cut(victim, other, true));
        case ONE_WAY_PARTITION ->
            rest.stream().skip(random.nextInt(2)).forEach(other -> cut(victim, other, false));
        case FULL_DISK -> victim.fillDisk();
        case DAMAGE_LOG -> details.add(damage(victim, "log"));
        case DAMAGE_STORE -> details.add(damage(victim, "store"));
        case DAMAGE_CHECKPOINT -> details.add(damage(victim, "checkpoints"));
        case WIPE -> {
          victim.end("KILL");
          victim.wipe();
        }
        case REPLACE_MEMBER -> details.add(replace(victim, rest.get(0)));
        case SWAP_PROGRAM -> details.add(rollout.swap(victim));
      }
    }
    Thread.sleep(random.nextLong(500, 7000));
    if (fault.name().startsWith("DAMAGE")) {
      // A start finds what the running peer has not read, before the next fault adds to it.
      victims.forEach(victim -> victim.end("KILL"));
    } else if (fault == Fault.UPGRADE) {
      heal();
      rollout.finishUpgrade(members);
    }
    return String.join(" ", details);
  }

  /** Undoes the fault, and starts each peer that has ended, until all are healthy. */
  void heal() {
    members.forEach(Machine::mend);
    await()
        .atMost(Duration.ofMinutes(2))
        .alias("every member is healthy")
        .until(
            () -> {
              members.stream().filter(member -> !member.isRunning()).forEach(rollout::start);
              return members.stream().allMatch(member -> member.client.isHealthy());
            });
  }

  private List<Machine> shuffledWithTheLeaderOftenFirst() {
    List<Machine> order = new ArrayList<>(members);
    Collections.shuffle(order, new Random(random.nextLong()));
    if (random.nextBoolean()) {
      String leader = Eventually.answer(members.get(0).client::info).getLeaderId();
      order.sort(Comparator.comparing(member -> !member.id.equals(leader)));
    }
    return order;
  }

  private void cut(Machine one, Machine other, boolean bothWays) {
    boolean deaf = random.nextBoolean();
    if (bothWays || deaf) {
      one.dropFrom(other);
    }
    if (bothWays || !deaf) {
      other.dropFrom(one);
    }
  }

  /** Flips a bit of one file or cuts it short, under the running peer or after killing it. */
  private String damage(Machine victim, String part) throws IOException {
    victim.signal(random.nextBoolean() ? "KILL" : "STOP");
    List<Path> files =
        Programs.run(
                "",
                "find",
                victim.folder().resolve(part).toString(),
                "-type",
                "f",
                "-size",
                "+0",
                "!",
                "-name",
                "*.lck")
            .out()
            .lines()
            .sorted()
            .map(Path::of)
            .toList();
    if (files.isEmpty()) {
      victim.signal("CONT");
      return "(no file)";
    }
    Path path = files.get(random.nextInt(files.size()));
    boolean flips = random.nextBoolean();
    path.toFile().setWritable(true);
    try (RandomAccessFile file = new RandomAccessFile(path.toFile(), "rw")) {
      long at = random.nextLong(Math.max(1, file.length()));
      if (flips) {
        file.seek(at);
        int value = file.read();
        file.seek(at);
        file.write(value ^ (1 << random.nextInt(8)));
      } else {
        file.setLength(at);
      }
      return "(%s %s at %d)"
          .formatted(flips ? "flipped" : "cut", victim.folder().relativize(path), at);
    } finally {
      victim.signal("CONT");
    }
  }

  private String replace(Machine leaving, Machine asked) {
    Machine coming = spare;
    rollout.start(coming);
    Eventually.passes(() -> asked.client.add(coming.id, coming.raftAddress()));
    Eventually.passes(() -> asked.client.remove(leaving.id));
    members.set(members.indexOf(leaving), coming);
    leaving.end("KILL");
    leaving.wipe();
    spare = leaving;
    return "by " + coming.id;
  }
}
