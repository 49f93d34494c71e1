package io.z4.server.cli;

import static io.z4.server.cli.Z4tTest.succeeds;
import static io.z4.server.cli.Z4tTest.z4t;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.tuple;

import io.vertx.core.json.JsonObject;
import io.z4.protocol.Task;
import io.z4.server.testing.Client;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Peers;
import io.z4.server.testing.Programs;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** The commands for keys, results, filters, tenants and stages. */
class OutcomeCommandsTest {
  @RegisterExtension final Peers peers = Peers.inProcess();

  private TestPeer peer;

  @BeforeEach
  void start() {
    peer = peers.one();
  }

  /** {@code line} is split at spaces, and {@code more} is not. */
  private Programs.Output run(String line, String... more) {
    String[] words = ("-t " + peer.address() + " " + line).split(" ", -1);
    return z4t("", Stream.concat(Stream.of(words), Stream.of(more)).toArray(String[]::new));
  }

  private CompletableFuture<Programs.Output> inBackground(String line, String... more) {
    return CompletableFuture.supplyAsync(() -> run(line, more), work -> new Thread(work).start());
  }

  @Test
  void aKeyStandsForAnIdAndADuplicateIsNamed() {
    String first = succeeds(peer, "-q q push one --key k --in 1h");
    Programs.Output again = run("-q q push two --key k");

    assertThat(again.out()).isEqualTo(first);
    assertThat(again.err()).contains("duplicate");
    assertThat(succeeds(peer, "-q q push three --key k --on-conflict replace")).isNotEqualTo(first);
    assertThat(succeeds(peer, "-q q reschedule --key k --in 1h")).containsPattern("payload +three");
    assertThat(succeeds(peer, "-q q cancel --key k")).isEqualTo("task cancelled\n");
    assertThat(succeeds(peer, "-q q list --state cancelled"))
        .contains("KEY")
        .doesNotContain("STAGE");
    assertThat(run("-q q wait --key k").err()).contains("was cancelled");
    assertThat(succeeds(peer, "-q q delete --key k -y")).isEqualTo("task deleted\n");
    assertThat(run("-q q get id --key k").status()).isEqualTo(2);
  }

  @ParameterizedTest
  @ValueSource(strings = {"delete no-such-id", "queue delete", "queue show", "queue purge", "list"})
  void whatIsMissingIsNamedAndTheStatusStays0(String command) {
    Programs.Output output = run("-q q -y " + command);

    assertThat(output.status()).isZero();
    assertThat(output.err()).hasLineCount(1).contains("there is no");
    assertThat(output.out()).doesNotContain("deleted");
  }

  @Test
  void pushWaitsForWhatWorkStoresAsTheResult() {
    String script =
        "echo \"$Z4_QUEUE $Z4_TENANT $Z4_METADATA $Z4_METADATA_USER_ID\"; cat; exit"
            + " $Z4_METADATA_STATUS";
    var work = inBackground("-q a -q b work -n 2 --result --fatal-status 3 -- sh -c", script);

    assertThat(succeeds(peer, "-q b push hello --wait --tenant t -m user-id=7"))
        .isEqualTo("b t {\"user-id\":\"7\"} 7\nhello");
    Programs.Output dead = run("-q a push x --wait -m status=3");
    assertThat(dead.status()).isOne();
    assertThat(dead.err()).contains("is dead: exit status 3");
    assertThat(work.join().status()).isZero();
    assertThat(run("-q a push x --wait --timeout 10ms").err()).contains("still ready");
  }

  @Test
  void workBearsMetadataThatNoEnvironmentCanHoldAndOutputThatNoResultCan() {
    peer.client().push(Client.task("q", "").putMetadata("a=\0", "\0"));
    peer.client().push(Client.task("q", "").putMetadata("large", "x".repeat(200_000)));
    assertThat(run("-q q work -n 2 -- true").err()).hasLineCount(1).contains("metadata");
    assertThat(peer.client().drain("q")).isEmpty();

    Task task = peer.client().push("q", "");
    succeeds(peer, "-q q work -n 1 --result -- head -c 3000000 /dev/zero");
    assertThat(peer.client().get(task).getLastError()).contains("1000000 bytes");
  }

  @ParameterizedTest
  @CsvSource({"cancel,it was cancelled", "delete -y,its lease was lost"})
  void workStopsTheProgramAndItsChildren(String command, String reason) throws IOException {
    succeeds(peer, "-q q push x --key k");
    Path file = peers.folder().resolve("pid");
    String script = "trap 'exit 0' TERM; sleep 600 & echo $! > \"$0\"; wait";
    var work = inBackground("-q q work -n 1 -- sh -c", script, file.toString());
    Eventually.holds(() -> Files.exists(file) && Files.readString(file).endsWith("\n"));
    ProcessHandle child =
        ProcessHandle.of(Long.parseLong(Files.readString(file).strip())).orElseThrow();
    succeeds(peer, "-q q " + command + " --key k");

    assertThat(work.join().err()).contains(reason);
    // A process that has ended has no command, even if nobody has reaped it yet.
    assertThat(child.info().command()).isEmpty();
    assertThat(peer.client().stats("q").getDone()).isZero();
  }

  @Test
  void aScriptReceivesAndAnswersTasks() throws IOException {
    succeeds(peer, "-q q push x --key k");
    Path next =
        Files.writeString(peers.folder().resolve("next"), "{\"payload\": 1, \"queue\": \"n\"}");
    Supplier<String> lease =
        () ->
            " --key k --lease "
                + new JsonObject(succeeds(peer, "-q q receive --wait 1m --name sh"))
                    .getLong("lease");
    String stale = lease.get();
    succeeds(peer, "-q q release" + stale);
    succeeds(peer, "-q q fail --error busy --in 0" + lease.get());
    String current = lease.get();
    succeeds(peer, "-q q heartbeat --progress half" + current);

    assertThat(run("-q q complete" + stale).status()).isOne();
    assertThat(succeeds(peer, "-q q complete --result 42 --push " + next + current))
        .isEqualTo("task done; 1 pushed\n");
    assertThat(succeeds(peer, "-q q get --key k"))
        .containsPattern("result +42")
        .containsPattern("failure 1 .* on sh: busy");
    assertThat(succeeds(peer, "-q q receive")).isEmpty();
  }

  @Test
  void filtersSelectWhatIsListedMovedRedrivenAndPurged() {
    succeeds(peer, "queue set q --max-attempts 1");
    peer.client()
        .pushAll(
            6, i -> Client.task("q", "task" + i).setTenant("t" + i % 2).putMetadata("n", "" + i));
    run("-q q work -n 6 -- sh -c", "cat >&2; false");

    assertThat(succeeds(peer, "-q q list --tenant t1 --json")).hasLineCount(3);
    assertThat(succeeds(peer, "-q q redrive --error-contains task4")).isEqualTo("1 redriven\n");
    assertThat(succeeds(peer, "-q q move --to r --tenant t0 --state dead")).isEqualTo("2 moved\n");
    assertThat(run("-q q queue purge -y --stage", "").status()).isEqualTo(2);
    assertThat(z4t(true, "y\n", "-t", peer.address(), "queue", "purge", "q", "-m", "n=5").out())
        .isEqualTo("1 purged\n");
    assertThat(succeeds(peer, "-q q list --payload-contains nothing")).hasLineCount(1);
  }

  @Test
  void settingsTenantsAndStagesAreShownAndChanged() {
    String lines =
        """
        {"payload": 1, "stage": "s", "tenant": "acme", "key": "k"}
        {"payload": 2, "key": "k"}
        {"payload": 3, "after": ["s"], "keep": "1h"}
        """;
    assertThat(z4t(lines, "-t", peer.address(), "-q", "q", "push", "-f", "-").err())
        .contains("duplicate: 1 of the 3");
    assertThat(
            succeeds(
                peer,
                "queue set q --keep 1h --max-run 1m --dead-letter-queue d --max-leased 9"
                    + " --tenant-max-leased 2 --tenant-rate 0.5 --rate-burst 4"))
        .containsPattern("keep_seconds +3600")
        .containsPattern("tenant_rate_per_second +0.5");
    assertThat(succeeds(peer, "queue set q --reset keep,tenant-rate"))
        .doesNotContain("keep_seconds", "0.5");
    succeeds(peer, "-q q tenant set acme --weight 3 --max-leased 7");
    succeeds(peer, "-q q tenant pause acme");

    assertThat(succeeds(peer, "-q q tenant list")).containsPattern("acme +1 .* 3 +yes +7 +-");
    assertThat(succeeds(peer, "-q q tenant reset acme")).containsPattern(" 1 +no +- +-");
    assertThat(succeeds(peer, "queues")).contains("BLOCKED");
    assertThat(succeeds(peer, "stage show s"))
        .containsPattern("pending +1")
        .containsPattern("waiting +1");
    assertThat(succeeds(peer, "stage cancel s -y")).isEqualTo("1 cancelled\n");
    succeeds(
        peer,
        "-q r schedule put tick --every 1h --key k --on-conflict replace --tenant t --keep 1m");
    succeeds(peer, "schedule run tick");
    assertThat(peer.client().drain("r"))
        .extracting(Task::getKey, Task::getTenant, Task::getKeepSeconds)
        .containsExactly(tuple("k", "t", 60L));
  }
}
