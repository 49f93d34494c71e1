package io.z4.server.cli;

import static io.z4.server.cli.Z4tTest.succeeds;
import static io.z4.server.cli.Z4tTest.z4t;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.tuple;

import io.vertx.core.json.JsonObject;
import io.z4.protocol.Task;
import io.z4.server.testing.Client;
import io.z4.server.testing.Peers;
import io.z4.server.testing.Programs;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The commands for queues, tasks, schedules and programs. */
class CommandsTest {
  @RegisterExtension final Peers peers = Peers.inProcess();
  private TestPeer peer;

  @BeforeEach
  void start() {
    peer = peers.one();
  }

  @Test
  void queuesAndTasksAreShownAndChanged() {
    String low = succeeds(peer, "-q q push \033[2Jlow --dedup-key k").strip();
    String high = succeeds(peer, "-q q push high --priority 5 --group g --ttl 1h").strip();
    assertThat(succeeds(peer, "queue set q --max-attempts 3 --rate 0.5 --ack-deadline 2m"))
        .containsPattern("ack_deadline_seconds +120");
    succeeds(peer, "-q q queue pause");

    assertThat(succeeds(peer, "queues").lines())
        .containsExactly(
            "QUEUE  READY  SCHEDULED  LEASED  DEAD  PAUSED",
            "q      2      0          0       0     yes");
    assertThat(succeeds(peer, "-q q peek")).containsSubsequence(high, low).doesNotContain("\033");
    assertThat(succeeds(peer, "-q q reschedule " + high + " --in 1h"))
        .containsPattern("state +scheduled");
    assertThat(new JsonObject(succeeds(peer, "-q q list --state scheduled --json")).getString("id"))
        .isEqualTo(high);
    assertThat(new JsonObject(succeeds(peer, "--json -q q get " + low)).getInteger("attempt"))
        .isZero();
    assertThat(new JsonObject(succeeds(peer, "queue show q --json")).getLong("scheduled"))
        .isEqualTo(1);
    assertThat(succeeds(peer, "compare")).containsPattern("peer1 +[0-9a-f]{64}");
    assertThat(succeeds(peer, "completion")).contains("complete ", "redrive");
  }

  @ParameterizedTest
  @ValueSource(strings = {"queue purge", "queue delete", "delete ID"})
  void whatDestroysAsksFirst(String command) {
    Task task = peer.client().push("q", "");
    String[] line =
        ("-t " + peer.address() + " -q q " + command.replace("ID", task.getId())).split(" ", -1);

    assertThat(z4t("y\n", line).err()).contains("--yes");
    assertThat(z4t(true, "\n", line).status()).isEqualTo(1);
    assertThat(peer.client().get(task)).isEqualTo(task);
    assertThat(z4t(true, "y\n", line).status()).isZero();
    assertThat(peer.client().drain("q")).isEmpty();
  }

  @Test
  void workRunsAProgramForEachTaskAndNacksItsFailure() throws IOException {
    succeeds(peer, "queue set q --max-attempts 1");
    peer.client().push("q", "$(not a shell)\n");
    Task bad = peer.client().push("q", "fail\n");
    Path log = peers.folder().resolve("log");

    Programs.Output output =
        z4t(
            "",
            "-t",
            peer.address(),
            "-q",
            "q",
            "work",
            "-n",
            "2",
            "--",
            "sh",
            "-c",
            "tee -a \"$0\" | grep -qv fail || { echo no good >&2; exit 3; }",
            log.toString());

    assertThat(output.status()).as(output.err()).isZero();
    assertThat(Files.readString(log)).isEqualTo("$(not a shell)\nfail\n");
    assertThat(peer.client().get(bad).getLastError()).isEqualTo("exit status 3: no good");
    assertThat(succeeds(peer, "-q q redrive")).isEqualTo("1 redriven\n");
    assertThat(z4t("", "-t", peer.address(), "-q", "q", "work", "--", "no-such-program").err())
        .hasLineCount(1);
  }

  @Test
  void aFileIsPushedInOrderOrNotAtAll() {
    String lines =
        IntStream.range(0, 3000)
            .mapToObj(i -> "{\"payload\": \"" + i + "\"}\n")
            .collect(Collectors.joining());
    String[] push = {"-t", peer.address(), "-q", "q", "push", "--file", "-"};

    assertThat(z4t(lines + "\n{\"payload\": 1, \"at\": \"soon\"}", push).err())
        .hasLineCount(1)
        .contains("line 3002", "soon");
    assertThat(peer.client().queueNames()).isEmpty();
    assertThat(z4t(true, lines, push))
        .extracting(Programs.Output::out, output -> output.err().contains("100% of 3000"))
        .containsExactly("3000 pushed\n", true);
    assertThat(peer.client().drain("q"))
        .extracting(task -> Integer.parseInt(task.getPayload().toStringUtf8()))
        .hasSize(3000)
        .isSorted();
  }

  @Test
  void whatConsumePrintsCanBePushedAgain() {
    Task task =
        peer.client().push(Client.task("q", "zoë").putMetadata("k", "v").setPriority(2)).getTask();

    z4t(succeeds(peer, "-q q consume -n 1"), "-t", peer.address(), "push", "--file", "-");

    assertThat(peer.client().drain("q"))
        .extracting(Task::getPayload, Task::getMetadataMap, Task::getPriority)
        .containsExactly(tuple(task.getPayload(), task.getMetadataMap(), 2));
  }

  @Test
  void schedulesShowTheirFiringsAndRefuseBadOnesByName() {
    assertThat(succeeds(peer, "-q q schedule put report x --cron @yearly --zone Asia/Tokyo"))
        .containsPattern("(-01-01T00:00:00\\+09:00.*){3}");
    assertThat(succeeds(peer, "schedule pause report")).containsPattern("next +paused");
    assertThat(succeeds(peer, "schedule run report").strip())
        .isEqualTo(peer.client().drain("q").get(0).getId());
    assertThat(succeeds(peer, "schedule list")).contains("report", "@yearly Asia/Tokyo");
    for (String[] bad :
        new String[][] {
          {"61 * * * *", "UTC", "61"},
          {"0 0 30 2 *", "UTC", "never"},
          {"@daily", "Mars/Olympus", "Mars/Olympus"}
        }) {
      assertThat(
              z4t(
                      "",
                      "-t",
                      peer.address(),
                      "-q",
                      "q",
                      "schedule",
                      "put",
                      "bad",
                      "--cron",
                      bad[0],
                      "--zone",
                      bad[1])
                  .err())
          .hasLineCount(1)
          .contains(bad[2]);
    }
    succeeds(peer, "schedule delete report --yes");
    assertThat(succeeds(peer, "schedule list --json")).isEmpty();
  }
}
