package io.z4.server.testing;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.disk.Disk;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.extension.AfterAllCallback;
import org.junit.jupiter.api.extension.AfterEachCallback;
import org.junit.jupiter.api.extension.ExtensionContext;

/** The peers of one test, with their folders. Register it as an extension, static or not. */
public final class Peers implements AfterEachCallback, AfterAllCallback {
  private final List<TestPeer> peers = new ArrayList<>();
  private final boolean asProcesses;
  private final boolean shared;
  private Path root;

  private Peers(boolean asProcesses, boolean shared) {
    this.asProcesses = asProcesses;
    this.shared = shared;
  }

  /** Peers in this JVM, stopped after each test. */
  public static Peers inProcess() {
    return new Peers(false, false);
  }

  /** Peers in this JVM, stopped after the last test of the class. */
  public static Peers shared() {
    return new Peers(false, true);
  }

  /** Processes of the built distribution, for tests named *IT. They are killed after each test. */
  public static Peers processes() {
    return new Peers(true, false);
  }

  /** Such processes, killed after the last test of the class. */
  public static Peers sharedProcesses() {
    return new Peers(true, true);
  }

  public Path folder() {
    try {
      if (root == null) {
        root = Files.createTempDirectory("z4-test");
      }
      return root;
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** A peer that has not been started. {@code settings} are names and values of variables. */
  public TestPeer create(String... settings) {
    TestPeer peer = new TestPeer("peer" + (peers.size() + 1), folder(), asProcesses).set(settings);
    peers.add(peer);
    return peer;
  }

  public TestPeer one(String... settings) {
    return create(settings).set("Z4_BOOTSTRAP_CLUSTER", "true").start().awaitHealthy();
  }

  /** The first is the leader. */
  public List<TestPeer> form(int size, String... settings) {
    List<TestPeer> members = new ArrayList<>(List.of(one(settings)));
    while (members.size() < size) {
      TestPeer next = create(settings).start();
      members.get(0).client().add(next);
      members.add(next.awaitHealthy());
    }
    return members;
  }

  public TestPeer awaitLeader() {
    return Eventually.present(
        () -> peers.stream().filter(peer -> peer.isRunning() && peer.leads()).findAny());
  }

  @Override
  public void afterEach(ExtensionContext context) throws IOException {
    if (context.getExecutionException().isPresent() && asProcesses) {
      peers.forEach(peer -> System.out.println("--- " + peer.id + "\n" + peer.output()));
    }
    if (!shared) {
      afterAll(context);
    }
  }

  @Override
  public void afterAll(ExtensionContext context) throws IOException {
    peers.forEach(TestPeer::close);
    peers.clear();
    if (root != null) {
      Disk.delete(root);
      root = null;
    }
  }

  /**
   * Its data has version 1, and was left by kill -9 before tasks had errors, priorities or groups.
   */
  public TestPeer createWithOldData() {
    TestPeer peer = create();
    String data = "src/test/resources/data/before-policies";
    assertThat(Programs.run("", "cp", "-R", data, peer.folder.toString()).status()).isZero();
    return peer;
  }
}
