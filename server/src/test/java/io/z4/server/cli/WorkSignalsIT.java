package io.z4.server.cli;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.protocol.QueueConfig;
import io.z4.protocol.Task;
import io.z4.protocol.TaskState;
import io.z4.server.testing.Distribution;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Peers;
import io.z4.server.testing.Programs;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Sends signals to {@code z4t work} while its program runs. */
class WorkSignalsIT {
  @RegisterExtension static final Peers PEERS = Peers.shared();

  private static TestPeer peer;

  @TempDir Path folder;

  private Process z4t;
  private Task task;

  @BeforeAll
  static void startPeer() {
    Programs.need("setsid");
    peer = PEERS.one();
  }

  /** z4t leads a process group, as it does at a terminal. Its program runs until it is let go. */
  @BeforeEach
  void startWork() throws IOException {
    String queue = folder.getFileName().toString();
    peer.client()
        .configure(QueueConfig.newBuilder().setId(queue).setMaxAttempts(1).setKeepSeconds(600));
    task = peer.client().push(queue, "");
    peer.client().push(queue, "not started");
    List<String> command = new ArrayList<>(List.of("setsid", "env", "--default-signal"));
    command.addAll(
        Distribution.CURRENT.command(
            "z4t",
            "-t",
            peer.address(),
            "-q",
            queue,
            "work",
            "--",
            "sh",
            "-c",
            "touch running; while [ -e running ]; do sleep 0.05; done"));
    z4t =
        new ProcessBuilder(command)
            .directory(folder.toFile())
            .redirectError(folder.resolve("errors").toFile())
            .start();
    Eventually.holds(() -> Files.exists(folder.resolve("running")));
  }

  @AfterEach
  void endWork() {
    z4t.destroyForcibly();
  }

  private void signalGroup(String name) {
    assertThat(Programs.run("", "sh", "-c", "kill -" + name + " -" + z4t.pid()).status()).isZero();
    Eventually.holds(() -> Files.readString(folder.resolve("errors")).contains("second signal"));
  }

  private int exitStatus() {
    return z4t.onExit().orTimeout(60, TimeUnit.SECONDS).join().exitValue();
  }

  @ParameterizedTest
  @ValueSource(strings = {"INT", "TERM"})
  void theFirstSignalLetsTheRunningTaskFinish(String signal) throws IOException {
    signalGroup(signal);
    Files.delete(folder.resolve("running"));

    assertThat(exitStatus()).isZero();
    assertThat(peer.client().get(task).getState()).isEqualTo(TaskState.TASK_STATE_DONE);
    assertThat(peer.client().drain(task.getQueue())).map(Task::getAttempt).containsExactly(1);
  }

  @Test
  void theSecondSignalKillsTheProgramAndGivesItsTaskBack() {
    List<ProcessHandle> programs = z4t.children().toList();
    signalGroup("INT");
    signalGroup("INT");

    assertThat(exitStatus()).isEqualTo(130);
    assertThat(programs).singleElement().matches(program -> program.info().command().isEmpty());
    assertThat(peer.client().drain(task.getQueue())).map(Task::getAttempt).containsExactly(1, 1);
  }
}
