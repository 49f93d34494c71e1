package io.z4.server.cli.input;

import static java.util.Objects.requireNonNullElse;

import io.z4.protocol.rpc.Credentials;
import io.z4.server.cli.output.Terminal;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;
import picocli.CommandLine.ScopeType;

/** The flags that may stand before or after any subcommand, and the terminal of this run. */
public abstract class GlobalFlags {
  @Option(
      names = {"-t", "--target"},
      scope = ScopeType.INHERIT,
      paramLabel = "HOST:PORT,...",
      description = "The gRPC addresses of peers (default: localhost:6355).")
  public String targets = "localhost:6355";

  /** The last of {@link #queues}, for the commands that take one. */
  public @Nullable String queue;

  public final Set<String> queues = new LinkedHashSet<>();

  @Option(
      names = {"-q", "--queue"},
      scope = ScopeType.INHERIT,
      paramLabel = "QUEUE",
      description = "The queue. For work, consume and receive it may be repeated.")
  void addQueue(String name) {
    queue = name;
    queues.add(name);
  }

  @Option(
      names = {"-id", "--id"},
      scope = ScopeType.INHERIT,
      description = "A peer's id.")
  public @Nullable String id;

  @Option(
      names = {"-p", "--peer-address"},
      scope = ScopeType.INHERIT,
      paramLabel = "HOST:PORT",
      description = "A peer's Raft address.")
  public @Nullable String peerAddress;

  @Option(
      names = {"-h", "-help", "--help"},
      scope = ScopeType.INHERIT,
      usageHelp = true,
      description = "Show this help.")
  boolean help;

  @Option(names = "--json", scope = ScopeType.INHERIT, description = "Print JSON, not a table.")
  public boolean json;

  @Option(
      names = {"-y", "--yes"},
      scope = ScopeType.INHERIT,
      description = "Do not ask before destroying anything.")
  public boolean yes;

  @Option(
      names = "--token",
      scope = ScopeType.INHERIT,
      description =
          "The token (default: Z4_AUTH_TOKEN, or else Z4_READ_TOKEN). Other users of this machine"
              + " can see a command line.")
  @Nullable String token;

  @Option(
      names = "--token-file",
      scope = ScopeType.INHERIT,
      paramLabel = "FILE",
      description =
          "A file with the token (default: Z4_AUTH_TOKEN_FILE, or else Z4_READ_TOKEN_FILE).")
  @Nullable String tokenFile;

  @Option(
      names = "--tls-ca",
      scope = ScopeType.INHERIT,
      paramLabel = "FILE",
      description = "Use TLS, and trust the CAs of this PEM file (default: Z4_TLS_CA).")
  @Nullable String caFile;

  @Option(
      names = "--tls",
      scope = ScopeType.INHERIT,
      description = "Use TLS; without a CA file, trust the CAs that Java trusts.")
  boolean tls;

  @Option(names = "--version", versionHelp = true, description = "Show the version.")
  boolean version;

  public final Terminal terminal;

  protected GlobalFlags(Terminal terminal) {
    this.terminal = terminal;
  }

  /** A token flag overrides all token variables, and --tls-ca overrides Z4_TLS_CA. */
  public Credentials credentials() {
    Map<String, String> variables = new HashMap<>(System.getenv());
    if (token != null || tokenFile != null) {
      variables.put("Z4_AUTH_TOKEN", requireNonNullElse(token, ""));
      variables.put("Z4_AUTH_TOKEN_FILE", requireNonNullElse(tokenFile, ""));
    }
    if (caFile != null) {
      variables.put("Z4_TLS_CA", caFile);
    }
    Credentials credentials = Credentials.from(variables);
    return tls ? credentials.withTls() : credentials;
  }
}
