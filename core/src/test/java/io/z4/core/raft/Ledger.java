package io.z4.core.raft;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.z4.core.disk.FileCheck;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;

/** A state machine that lists its entries. Another thread may read the list. */
public final class Ledger implements StateMachine {
  private static final String FILE = "entries";

  public final List<String> entries = new CopyOnWriteArrayList<>();

  /** The term in which it has been told to lead, or 0. */
  public volatile long ledTerm;

  public volatile int version;
  public volatile long diskBytes;

  /** Applying this entry throws. */
  public volatile String poison;

  /** Runs with each entry. */
  public volatile Runnable effort = () -> {};

  /** What a scrub of the state runs. */
  public volatile FileCheck check = () -> 0;

  @Override
  public List<FileCheck> fileChecks() {
    return List.of(check);
  }

  @Override
  public void restore(Path checkpoint) throws IOException {
    entries.clear();
    if (checkpoint != null) {
      entries.addAll(Files.readAllLines(checkpoint.resolve(FILE)));
    }
  }

  @Override
  public void useVersion(int version) {
    this.version = version;
  }

  @Override
  public void apply(long index, byte[] entry) {
    String text = new String(entry, UTF_8);
    if (text.equals(poison)) {
      throw new IllegalStateException("cannot apply " + text);
    }
    effort.run();
    entries.add(text);
  }

  @Override
  public void lead(long term) {
    ledTerm = term;
  }

  @Override
  public void follow() {
    ledTerm = 0;
  }

  @Override
  public Frozen freeze() {
    List<String> frozen = List.copyOf(entries);
    return new Frozen() {
      @Override
      public void writeTo(Path folder) throws IOException {
        Files.write(folder.resolve(FILE), frozen);
      }

      @Override
      public void close() {}
    };
  }

  @Override
  public long diskBytes() {
    return diskBytes;
  }

  @Override
  public void close() {}
}
