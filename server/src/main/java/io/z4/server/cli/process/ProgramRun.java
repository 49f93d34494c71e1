package io.z4.server.cli.process;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.protobuf.ByteString;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.PrintStream;
import java.util.Arrays;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;

/** One running program, with the threads that serve its pipes. Thread-safe. */
public final class ProgramRun {
  /** This is the largest result of a task. */
  public static final int MAX_OUTPUT_BYTES = 1_000_000;

  private static final int ERROR_TAIL_CHARS = 1000;

  // These bound the wait for a pipe's end after an exit, since a child may keep the pipe open.
  private static final long ERROR_WAIT_MILLIS = 1000;
  private static final long OUTPUT_WAIT_MILLIS = 10_000;

  private static final long TERM_SECONDS = 5;
  private static final long POLL_MILLIS = 20;

  /**
   * How a run has ended.
   *
   * @param stopped it was sent a signal, so not even status 0 means that the work is done
   * @param output cut a little above {@link #MAX_OUTPUT_BYTES}
   */
  public record Exit(int status, boolean stopped, ByteString output, String errorTail) {}

  private final Process process;
  private final Thread errorReader;
  private final Thread outputReader;
  private final ByteString.Output output = ByteString.newOutput();

  /** Only the reader of standard error writes it. */
  private volatile String errorTail = "";

  /** The program and its descendants, once they have been sent a signal. */
  private final Set<ProcessHandle> signalled = ConcurrentHashMap.newKeySet();

  private final CompletableFuture<Boolean> stopping = new CompletableFuture<>();

  ProgramRun(Process process, ByteString input, PrintStream errors) {
    this.process = process;
    inBackground(() -> write(input));
    errorReader =
        inBackground(() -> read(process.getErrorStream(), bytes -> copyError(bytes, errors)));
    // If the output is not captured, this stream is empty.
    outputReader = inBackground(() -> read(process.getInputStream(), this::capture));
  }

  /** Sends SIGTERM to the program and its descendants. SIGKILL follows if they go on. */
  public void stop() {
    signal(ProcessHandle::destroy);
  }

  public void kill() {
    signal(ProcessHandle::destroyForcibly);
  }

  public Exit awaitExit() throws InterruptedException {
    CompletableFuture.anyOf(process.onExit(), stopping).join();
    boolean stopped = stopping.isDone();
    if (stopped) {
      long deadlineNanos = System.nanoTime() + TimeUnit.SECONDS.toNanos(TERM_SECONDS);
      while (anyRuns() && System.nanoTime() - deadlineNanos < 0) {
        Thread.sleep(POLL_MILLIS);
      }
      kill();
    }
    int status = process.waitFor();
    errorReader.join(ERROR_WAIT_MILLIS);
    outputReader.join(stopped ? 1 : OUTPUT_WAIT_MILLIS);
    return new Exit(status, stopped, output.toByteString(), errorTail.strip());
  }

  /** A descendant that has ended counts as alive until it is reaped, but it has no command. */
  private boolean anyRuns() {
    return process.isAlive()
        || signalled.stream().anyMatch(each -> each.info().command().isPresent());
  }

  private void signal(Consumer<ProcessHandle> send) {
    if (process.isAlive()) {
      signalled.add(process.toHandle());
      process.descendants().forEach(signalled::add);
      stopping.complete(true);
      // A shell must hear first, or it would take its child's end as its cue to go on.
      send.accept(process.toHandle());
    }
    signalled.stream().filter(each -> each.pid() != process.pid()).forEach(send);
  }

  private void write(ByteString input) {
    try (OutputStream in = process.getOutputStream()) {
      input.writeTo(in);
    } catch (IOException closed) {
      // A program need not read its input.
    }
  }

  private static void read(InputStream pipe, Consumer<byte[]> sink) {
    byte[] bytes = new byte[8192];
    try (pipe) {
      for (int read; (read = pipe.read(bytes)) > 0; ) {
        sink.accept(Arrays.copyOf(bytes, read));
      }
    } catch (IOException closed) {
      // The program has ended.
    }
  }

  private void capture(byte[] bytes) {
    if (output.size() <= MAX_OUTPUT_BYTES) {
      output.write(bytes, 0, bytes.length);
    }
  }

  private void copyError(byte[] bytes, PrintStream errors) {
    errors.writeBytes(bytes);
    String text = errorTail + new String(bytes, UTF_8);
    errorTail = text.substring(Math.max(0, text.length() - ERROR_TAIL_CHARS));
  }

  private static Thread inBackground(Runnable work) {
    Thread thread = new Thread(work, "z4t-pipe");
    thread.setDaemon(true);
    thread.start();
    return thread;
  }
}
