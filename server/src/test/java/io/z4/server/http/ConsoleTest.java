package io.z4.server.http;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import com.sun.net.httpserver.HttpServer;
import io.z4.core.raft.cluster.Program;
import io.z4.protocol.StageReference;
import io.z4.protocol.Task;
import io.z4.protocol.TaskState;
import io.z4.server.testing.Authority;
import io.z4.server.testing.Client;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.time.LocalDateTime;
import java.time.ZoneId;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.openqa.selenium.Keys;

/** The console in Chromium, against real peers. */
class ConsoleTest {
  private static final String MARKUP = "<img src=x onerror=alert(1)>\"'&amp;</b><script>#?%";

  @RegisterExtension static final Browser BROWSER = new Browser();

  @RegisterExtension final Peers peers = Peers.inProcess();

  @Test
  void aFirstTaskIsPushedReadMovedAndDeleted() throws IOException {
    TestPeer peer = peers.one();
    BROWSER.open(peer, "");
    BROWSER.awaitText(".empty", "No queues yet", peer.httpPort + "/api/Push");
    BROWSER.photograph("empty");

    BROWSER.click("Push a task");
    BROWSER.fill("queue", "..");
    BROWSER.fill("payload", "{\"n\":12345678901234567890,\"a\":[]}");
    BROWSER.fill("metadata", "oops");
    BROWSER.click("Push");
    BROWSER.awaitText("dialog", "must be key=value");
    BROWSER.photograph("push");
    BROWSER.fill("metadata", "k=a=b");
    BROWSER.fill("delay", "600");
    BROWSER.confirm("Push", "Pushed task");
    BROWSER.clickOn(".toast a");

    BROWSER.awaitText("main", "scheduled", "k a=b", "{ \"n\": 12345678901234567890, \"a\": [] }");
    BROWSER.click("Hex");
    BROWSER.awaitText("pre", "000000 7b 22 6e 22");
    BROWSER.click("Text");
    BROWSER.awaitText("pre", "{\"n\":123");
    Task task = Task.newBuilder().setQueue("..").setId(BROWSER.text("h1 bdi")).build();
    BROWSER.click("Reschedule");
    BROWSER.fill("time", "2999-07-01T09:30");
    BROWSER.confirm("Reschedule", "Rescheduled");
    assertThat(peer.client().get(task).getScheduleTime().getSeconds())
        .isEqualTo(
            LocalDateTime.parse("2999-07-01T09:30").atZone(ZoneId.systemDefault()).toEpochSecond());
    BROWSER.click("Run now");
    BROWSER.awaitText("h1", "ready");
    BROWSER.expectErrors("status of 404");
    BROWSER.click("Delete");
    BROWSER.confirm("Delete", "Deleted the task");
    BROWSER.awaitText("main", "No ready tasks");
    BROWSER.open(peer, Scenes.pageOf(task));
    BROWSER.awaitText("main", "This task is gone");
  }

  @Test
  void aQueueIsPagedPausedSetRedrivenPurgedAndDeleted() throws IOException {
    TestPeer peer = peers.one();
    Client client = peer.client();
    Task dead = Scenes.dead(client, Client.task("q", "first"), "timeout");
    Scenes.dead(client, Client.task("q", "second"), "refused");
    client.pushAll(45, i -> Client.task("q", "task-" + i + "."));
    BROWSER.open(peer, Scenes.pageOf(dead));
    BROWSER.click("Run now");
    BROWSER.awaitText("h1", "ready");
    assertThat(client.get(dead).getState()).isEqualTo(TaskState.TASK_STATE_READY);

    BROWSER.open(peer, Scenes.pageOf("q"));
    BROWSER.click("Next");
    BROWSER.awaitText("tbody", "task-25.");
    BROWSER.click("Previous");
    BROWSER.awaitText("tbody", "task-0.");
    BROWSER.click("Pause");
    BROWSER.awaitText(".holdups", "Paused", "No consumers", "46 tasks are ready", "1 dead task");
    assertThat(client.config("q").getPaused()).isTrue();
    BROWSER.click("Resume");
    Eventually.holds(() -> !client.config("q").getPaused());
    BROWSER.click("Edit");
    BROWSER.fill("max_tasks", "47");
    BROWSER.photograph("settings");
    BROWSER.confirm("Save", "Saved");
    BROWSER.awaitText(".holdups", "Full", "limit of 47 tasks");
    BROWSER.click("Show dead");
    BROWSER.awaitText("tbody", "second refused");
    BROWSER.click("Redrive");
    BROWSER.confirm("Redrive", "Redrove 1 task");

    BROWSER.click("Purge");
    BROWSER.type(Keys.ESCAPE);
    BROWSER.awaitNoDialog();
    assertThat(client.stats("q").getReady()).isEqualTo(47);
    BROWSER.click("Purge");
    BROWSER.fill("state", "ready");
    BROWSER.confirm("Purge", "Purged 47 tasks");
    BROWSER.click("Delete the queue");
    BROWSER.click("Delete");
    BROWSER.awaitText("main", "No queues yet");
  }

  @Test
  void blockedAndFinishedTasksShowWithWhatHoldsThemUp() {
    TestPeer peer = peers.one();
    Client client = peer.client();
    Scenes.dead(client, Client.task("chunks", "").setStage("import"), "broken");
    Task summary = client.push(Client.task("summary", "sum up").addAfter("import")).getTask();

    BROWSER.open(peer, "");
    BROWSER.awaitText(
        "tbody tr:first-child", "summary", "1 blocked task", "Waiting on a dead task");
    BROWSER.open(peer, Scenes.pageOf("summary"));
    BROWSER.awaitText("tbody", "sum up");
    BROWSER.open(peer, Scenes.pageOf(summary));
    BROWSER.awaitText("main", "blocked", "After import");

    client.count("CancelStage", StageReference.newBuilder().setStage("import"));
    BROWSER.reload();
    BROWSER.awaitText("main", "cancelled", "Finished");
    BROWSER.click("summary");
    BROWSER.awaitText("tbody", "sum up");
    BROWSER.click("Purge");
    BROWSER.confirm("Purge", "Purged 1 task");
  }

  @Test
  void theKeyboardFindsOneOfTenThousandQueuesAndItsLinkCanBeShared() {
    TestPeer peer = peers.one();
    peer.client().pushAll(10_000, i -> Client.task("q%05d".formatted(i), "").setTtsSeconds(900));
    peer.client().push("q07777", "stuck");
    BROWSER.open(peer, "");
    BROWSER.awaitText("tbody tr:first-child", "q07777 No consumers");
    BROWSER.click("Next");
    BROWSER.awaitText(".pager", "26–50 of 10,000 queues");

    BROWSER.type("/", "Q0123");
    BROWSER.awaitText(".pager", "1–10 of 10 queues");
    BROWSER.reload();
    BROWSER.awaitText(".pager", "1–10 of 10 queues");
    BROWSER.type("jjjk", Keys.ENTER);
    BROWSER.awaitText("h1", "q01231");
    assertThat(BROWSER.url()).endsWith("#/queue?name=q01231");
    BROWSER.type("3");
    BROWSER.awaitText("main", "peer1 (this one)", "Leader");
    BROWSER.type("?");
    BROWSER.awaitText("dialog", "Search the queues");
  }

  @Test
  void schedulesAreAddedRunPausedAndDeletedAndSqlSeesThem() {
    TestPeer peer = peers.one();
    BROWSER.expectErrors("status of 400");
    BROWSER.open(peer, "schedules");
    BROWSER.click("Add a schedule");
    Map.of("name", "nightly", "timing", "not cron", "queue", "reports").forEach(BROWSER::fill);
    BROWSER.click("Save");
    BROWSER.awaitText(".problem", "not cron");
    BROWSER.fill("timing", "86400");
    BROWSER.confirm("Save", "Saved");
    BROWSER.click("Run now");
    BROWSER.click("Pause");
    BROWSER.awaitText("tbody", "nightly Paused every 1 d reports");
    BROWSER.click("Delete");
    BROWSER.confirm("Delete", "Deleted");
    BROWSER.awaitText("main", "No schedules yet");

    BROWSER.click("SQL");
    BROWSER.typeInto("textarea", "DROP TABLE tasks", Keys.chord(Keys.CONTROL, Keys.ENTER));
    BROWSER.awaitText(".notice", "Error 1290");
    BROWSER.click("Deepest queues");
    BROWSER.awaitText("tbody", "reports 1 0 0 0");
    for (String example : List.of("Common errors", "Due within an hour")) {
      BROWSER.click(example);
      BROWSER.awaitText("thead", example.startsWith("Common") ? "last_error" : "deliver_at");
    }
    BROWSER.typeInto("textarea", "SELECT SLEEP(200)");
    BROWSER.click("Run");
    BROWSER.click("Stop");
    BROWSER.awaitText("main", "Read-only");
  }

  @Test
  void markupStaysTextInEveryField() {
    TestPeer peer = peers.one("Z4_PEER_ID", MARKUP);
    var request = Client.task(MARKUP, MARKUP).putMetadata(MARKUP, MARKUP).setGroupKey(MARKUP);
    Task task = Scenes.dead(peer.client(), request, MARKUP);
    Scenes.schedule(peer.client(), MARKUP, MARKUP);
    ByteString binary = ByteString.copyFrom(new byte[] {0, -1, '<', 'b', '>'});
    Task bytes = peer.client().push(Client.task("b", "").setPayload(binary)).getTask();

    BROWSER.open(peer, "");
    BROWSER.click("<img");
    awaitMarkup("h1, tbody", 3);
    BROWSER.click("Purge");
    awaitMarkup("dialog", 1);
    BROWSER.open(peer, Scenes.pageOf(task));
    awaitMarkup("main", 6);
    BROWSER.click("Schedules");
    awaitMarkup("tbody", 2);
    BROWSER.click("Cluster");
    awaitMarkup("main", 3);
    BROWSER.click("SQL");
    BROWSER.typeInto("textarea", "SELECT payload AS `" + MARKUP + "`, last_error FROM tasks");
    BROWSER.click("Run");
    awaitMarkup("table", 3);
    BROWSER.open(peer, Scenes.pageOf(bytes));
    BROWSER.awaitText("pre", "00 ff 3c 62 3e ..<b>");
  }

  private static void awaitMarkup(String selector, int times) {
    Eventually.passes(
        () ->
            assertThat(BROWSER.text(selector).replace(MARKUP, "§").replaceAll("[^§]", ""))
                .hasSize(times));
    assertThat(BROWSER.run("return document.querySelector('body script, img[src=x]')")).isNull();
  }

  @Test
  void overHttpsATokenIsAskedForAndTheReadTokenTurnsTheControlsOff() throws IOException {
    TestPeer peer = peers.create(new Authority(peers.folder(), "ca").issue("peer").variables());
    peer.set("Z4_AUTH_TOKEN", "full-7", "Z4_READ_TOKEN", "read-7", "Z4_BOOTSTRAP_CLUSTER", "1");
    Task task = peer.start().awaitHealthy().client().push("q", "kept");
    Scenes.schedule(peer.client(), "s", "q");
    String console = "https://127.0.0.1:" + peer.httpPort + "/#/";
    BROWSER.expectErrors("status of 401");

    BROWSER.open(console + Scenes.pageOf(task));
    BROWSER.typeInto("[name=token]", "wrong", Keys.ENTER);
    BROWSER.awaitText(".problem", "does not know that token");
    BROWSER.photograph("sign-in");
    BROWSER.typeInto("[name=token]", "read-7", Keys.ENTER);
    BROWSER.awaitText("body", "Read-only", "kept");
    assertThat(BROWSER.text("main button:enabled")).isEqualTo("Download");
    for (String page : List.of("", Scenes.pageOf("q"), "schedules")) {
      BROWSER.open(console + page);
      BROWSER.reload();
      BROWSER.awaitText("tbody", page.contains("=") ? "kept" : "q");
      assertThat(BROWSER.text("main button:enabled")).isEmpty();
    }

    BROWSER.click("Sign out");
    BROWSER.typeInto("[name=token]", "full-7", Keys.ENTER);
    BROWSER.click("Run now");
    BROWSER.awaitText(".toast", "Pushed");
  }

  @Test
  void theClusterPageSaysWhenAnUpgradeIsDue() {
    TestPeer peer = peers.createWithOldData().start().awaitHealthy();
    BROWSER.open(peer, "cluster");
    BROWSER.awaitText("main", "Run z4t upgrade", Program.THIS.release(), "Cluster version 1");

    assertThat(new Curl(peer).call("Upgrade", "{}").status()).isEqualTo(200);
    BROWSER.awaitText("main", "Cluster version 2");
    assertThat(BROWSER.text("main")).doesNotContain("z4t upgrade");
  }

  @Test
  void theClusterShowsWithoutAQuorumAndAnUnreachablePeerIsNoticed() throws IOException {
    List<TestPeer> members = peers.form(3, "Z4_WRITE_TIMEOUT_MILLIS", "2000");
    TestPeer follower = members.get(1);
    BROWSER.expectErrors("net::ERR_", "status of 503");
    BROWSER.open(follower, "cluster");
    BROWSER.awaitText("body", "Healthy", "peer1 Leader Up", "peer2 (this one) Follower Up", "iB");

    members.get(2).stop();
    BROWSER.awaitText("body", "1 peer down", "peer3 Follower Unreachable");
    members.get(0).stop();
    BROWSER.awaitText("body", "No quorum", "reaches 1 of 3", "peer1 Follower Unreachable");
    BROWSER.photograph("no-quorum");
    assertThat(new Curl(follower).call("Push", "{'queue': 'q'}").error().getMap())
        .containsEntry("code", "UNAVAILABLE")
        .containsEntry("outcome", "rejected");

    follower.stop();
    BROWSER.awaitText(".notice", "This peer is unreachable");
    follower.start();
    BROWSER.awaitText(".notice", "No quorum");
  }

  @Test
  void aPageOfAnotherSiteCanNeitherReadNorChange() throws IOException {
    TestPeer peer = peers.one();
    BROWSER.expectErrors("Failed to load resource", "CORS", "other.test");
    var site = HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 0);
    site.createContext("/", exchange -> exchange.sendResponseHeaders(200, -1));
    site.start();
    try {
      BROWSER.open("http://other.test:" + site.getAddress().getPort());
      Object outcomes =
          BROWSER.run(
              """
              const push = { method: 'POST', mode: 'no-cors', body: '{"queue": "q"}' };
              const tries = [fetch(arguments[0] + 'Push', push), fetch(arguments[0] + 'ListQueues')];
              return Promise.allSettled(tries).then((all) => all[1].status);
              """,
              "http://127.0.0.1:" + peer.httpPort + "/api/");
      assertThat(outcomes).isEqualTo("rejected");
    } finally {
      site.stop(0);
    }
    assertThat(peer.client().queueNames()).isEmpty();

    BROWSER.open("http://other.test:" + peer.httpPort + "/metrics");
    BROWSER.awaitText("body", "does not answer to the host name");
  }

  @Test
  void everyPageFitsWideAndNarrowInBothThemes() throws IOException {
    TestPeer peer = peers.one();
    Task dead = Scenes.shop(peer.client());
    Map<String, String> pages =
        Map.of(
            "",
            "All slots leased",
            "queue?name=exports",
            "Pushes are refused",
            "queue?name=sms",
            "the limit is 0.5 a second",
            Scenes.pageOf(dead),
            "503 Service Unavailable",
            "schedules",
            "Europe/Lisbon",
            "cluster",
            "Disk free",
            "sql",
            "invoices");

    for (var page : pages.entrySet()) {
      BROWSER.open(peer, page.getKey());
      if (page.getKey().equals("sql")) {
        BROWSER.click("Run");
      }
      BROWSER.awaitText("main", page.getValue());
      String name =
          page.getKey().replaceFirst("^$", "overview").replaceAll("\\?name|\\?queue.*", "");
      for (String theme : List.of("dark", "light")) {
        BROWSER.preferTheme(theme);
        BROWSER.awaitText(".tools", theme.equals("dark") ? "Light" : "Dark");
        for (int width : List.of(Browser.NARROW, Browser.WIDE)) {
          BROWSER.resize(width);
          assertThat(BROWSER.run("return document.documentElement.scrollWidth"))
              .as("the width of " + name)
              .isEqualTo((long) width);
          BROWSER.photograph(name.replace('=', '-') + "-" + width + "-" + theme);
        }
      }
    }

    BROWSER.click("Dark");
    BROWSER.reload();
    BROWSER.awaitText(".tools", "Light");
    assertThat(BROWSER.run("return getComputedStyle(document.documentElement).colorScheme"))
        .isEqualTo("dark");
  }
}
