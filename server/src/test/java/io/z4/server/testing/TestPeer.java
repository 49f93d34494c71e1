package io.z4.server.testing;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.disk.Syncer;
import io.z4.protocol.ClusterInfo;
import io.z4.protocol.rpc.Credentials;
import io.z4.server.Peer;
import io.z4.server.config.PeerSettings;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.URI;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;

/** One peer on loopback: in this JVM, or a process of the built distribution. */
public final class TestPeer {
  public static final Path DIST = Distribution.CURRENT.folder();

  public final String id;
  public final Path folder;
  public final int grpcPort = Ports.next();
  public final int raftPort = Ports.next();
  public final int sqlPort = Ports.next();
  public final int httpPort = Ports.next();

  private final Map<String, String> variables = new HashMap<>();
  private final Path log;
  private final boolean asProcess;
  private Syncer syncer = Syncer.real();
  private Distribution distribution = Distribution.CURRENT;
  private Peer peer;
  private Process process;
  private Client client;
  private volatile Throwable haltedBy;

  TestPeer(String id, Path root, boolean asProcess) {
    this.id = id;
    this.asProcess = asProcess;
    folder = root.resolve(id);
    log = root.resolve(id + ".log");
    set("Z4_PEER_ID", id, "Z4_DATA_DIR", folder.toString());
    set("Z4_SERVICE_PORT", "" + grpcPort, "Z4_PEER_PORT", "" + raftPort);
    set("Z4_SQL_PORT", "" + sqlPort, "Z4_METRICS_PORT", "" + httpPort);
  }

  /** Names and values of variables, for the next start. */
  public TestPeer set(String... settings) {
    for (int i = 0; i < settings.length; i += 2) {
      variables.put(settings[i], settings[i + 1]);
    }
    return this;
  }

  public TestPeer syncWith(Syncer other) {
    syncer = other;
    return this;
  }

  /** Chooses the programs for the next start of a process. */
  public TestPeer use(Distribution other) {
    distribution = other;
    return this;
  }

  public String address() {
    return "127.0.0.1:" + grpcPort;
  }

  public String raftAddress() {
    return "127.0.0.1:" + raftPort;
  }

  public PeerSettings settings() {
    return PeerSettings.from(variables);
  }

  /** Returns once the peer answers. */
  public TestPeer start() {
    if (asProcess) {
      launch();
      Eventually.holds(() -> !client().info().getServerId().isEmpty());
    } else {
      closeClient();
      peer = Peer.start(settings(), syncer, cause -> haltedBy = cause);
    }
    return this;
  }

  /** Starts {@code bin/z4}, and does not wait for it. */
  public Process launch(String... arguments) {
    return launch(distribution.command("z4", arguments));
  }

  public Process launch(List<String> command) {
    closeClient();
    ProcessBuilder builder =
        new ProcessBuilder(command).redirectErrorStream(true).redirectOutput(log.toFile());
    builder.environment().putAll(variables);
    try {
      process = builder.start();
      return process;
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  public TestPeer awaitHealthy() {
    Eventually.holds(() -> client().isHealthy());
    return this;
  }

  public boolean isRunning() {
    return peer != null || (process != null && process.isAlive());
  }

  public boolean leads() {
    ClusterInfo info = client().info();
    return info.getLeaderId().equals(info.getServerId());
  }

  /** Why a peer in this JVM has halted, or null. */
  public Throwable haltedBy() {
    return haltedBy;
  }

  public Credentials credentials() {
    return Credentials.from(variables);
  }

  /** It has the peer's own token. */
  public Client client() {
    if (client == null) {
      client = clientWith(credentials().token());
    }
    return client;
  }

  /** A new client with this token, or with none for null. It trusts the peer's own CA file. */
  public Client clientWith(String token) {
    String ca = variables.get("Z4_TLS_CA");
    return new Client(grpcPort, token, ca == null ? null : Path.of(ca));
  }

  public HttpResponse<String> http(String path) {
    return http(httpPort, path);
  }

  public static HttpResponse<String> http(int port, String path) {
    HttpRequest request =
        HttpRequest.newBuilder(URI.create("http://127.0.0.1:" + port + path)).build();
    return java.net.http.HttpClient.newBuilder()
        .proxy(java.net.http.HttpClient.Builder.NO_PROXY)
        .build()
        .sendAsync(request, HttpResponse.BodyHandlers.ofString())
        .join();
  }

  /** Of the data folder, with files that are linked twice counted once. */
  public long diskMebibytes() {
    return Long.parseLong(
        Programs.run("", "du", "-sm", folder.toString()).out().split("\\s", 2)[0]);
  }

  public Duration cpuTime() {
    return process.info().totalCpuDuration().orElseThrow();
  }

  public long pid() {
    return process.pid();
  }

  /** The sum of the series of /metrics whose lines match. */
  public double metric(String pattern) {
    return http("/metrics")
        .body()
        .lines()
        .filter(line -> line.matches(pattern + " \\S+"))
        .mapToDouble(line -> Double.parseDouble(line.substring(line.lastIndexOf(' '))))
        .reduce(Double::sum)
        .orElseThrow();
  }

  /** All that the latest process has printed. */
  public String output() {
    try {
      return Files.exists(log) ? Files.readString(log) : "";
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Stops it in good order, and returns the exit status. */
  public int stop() {
    if (asProcess) {
      process.destroy();
      return awaitExit();
    }
    peer.close();
    peer = null;
    return 0;
  }

  public void kill() {
    process.destroyForcibly();
    awaitExit();
  }

  /** Such as STOP or CONT. */
  public void signal(String name) throws IOException, InterruptedException {
    assertThat(
            new ProcessBuilder("sh", "-c", "kill -" + name + " " + process.pid()).start().waitFor())
        .isZero();
  }

  public int awaitExit() {
    return process.onExit().orTimeout(60, TimeUnit.SECONDS).join().exitValue();
  }

  void close() {
    closeClient();
    if (process != null) {
      kill();
    } else if (peer != null) {
      stop();
    }
  }

  private void closeClient() {
    if (client != null) {
      client.close();
      client = null;
    }
  }
}
