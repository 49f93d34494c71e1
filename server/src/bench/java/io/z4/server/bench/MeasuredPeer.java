package io.z4.server.bench;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.protobuf.UnsafeByteOperations;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.Task;
import io.z4.protocol.client.TaskOutcome;
import io.z4.protocol.client.Z4Client;
import io.z4.server.testing.Distribution;
import io.z4.server.testing.Peers;
import io.z4.server.testing.Programs;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Deque;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.FutureTask;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Predicate;
import java.util.stream.IntStream;
import org.awaitility.Awaitility;

/** One peer with a heap of 256 MiB, and the ways in which the figures fill, drain and probe it. */
final class MeasuredPeer implements AutoCloseable {
  /** Sets the fields of the task with this number. */
  interface Shape {
    Shape PLAIN = (task, number) -> {};

    void apply(PushTaskRequest.Builder task, int number);
  }

  /** Tasks a second, of a fill and of the drain after it. */
  record Rates(double fill, double drain) {
    String beside(Rates plain) {
      return "fill %s, drain %s".formatted(ratio(fill, plain.fill), ratio(drain, plain.drain));
    }
  }

  /** One task of a fill. */
  record Pushed(int number, String id) {}

  private static final int BATCH = 500;
  private static final int BATCHES_IN_FLIGHT = 4;
  private static final int SAMPLES = 5000;

  final TestPeer peer;
  final Z4Client z4;
  int payloadBytes = 256;

  private final Peers peers = Peers.processes();

  /** The probes have their own connection, as another program would. */
  private final Z4Client prober;

  private final List<Pushed> samples = Collections.synchronizedList(new ArrayList<>());

  MeasuredPeer() {
    this(Distribution.CURRENT);
  }

  MeasuredPeer(Distribution programs) {
    peer = peers.create("Z4_BOOTSTRAP_CLUSTER", "true", "JAVA_OPTS", "-Xmx256m").use(programs);
    peer.start().awaitHealthy();
    z4 = Z4Client.connect(peer.address(), Duration.ofMinutes(1));
    prober = Z4Client.connect(peer.address());
  }

  static void report(String format, Object... values) {
    System.out.println(String.format(Locale.ROOT, format, values));
  }

  static String ratio(double rate, double plain) {
    return String.format(Locale.ROOT, "%,.0f tasks/s (%.2f of %,.0f)", rate, rate / plain, plain);
  }

  static <T> FutureTask<T> inBackground(Callable<T> work) {
    FutureTask<T> task = new FutureTask<>(work);
    new Thread(task).start();
    return task;
  }

  static void sleepUntil(Instant time) throws InterruptedException {
    TimeUnit.NANOSECONDS.sleep(Duration.between(Instant.now(), time).toNanos());
  }

  static double secondsOf(Callable<?> work) throws Exception {
    long start = System.nanoTime();
    work.call();
    return (System.nanoTime() - start) / 1e9;
  }

  /** Makes tasks due at random times within a span. */
  static Shape dueWithin(Instant from, Duration span) {
    return (task, number) -> {
      Instant time = from.plusNanos(ThreadLocalRandom.current().nextLong(span.toNanos() + 1));
      task.getScheduleTimeBuilder().setSeconds(time.getEpochSecond()).setNanos(time.getNano());
    };
  }

  /** Returns a time by which a fill that begins now has ended, if it is about as fast as this. */
  static Instant afterFill(int tasks, double rate) {
    return Instant.now().plusMillis((long) (3000 + 1150.0 * tasks / rate));
  }

  /** Says so if a fill has ended too late, since its last tasks were then ready at once. */
  static void expectBefore(Instant due) {
    long late = Duration.between(due, Instant.now()).toMillis();
    if (late > 0) {
      report("INVALID: the fill ended %,d ms after its first task was due", late);
    }
  }

  /** The payload is the number, and then random bytes. */
  PushTaskRequest task(String queue, int number, Shape shape) {
    byte[] payload = new byte[payloadBytes];
    ThreadLocalRandom.current().nextBytes(payload);
    ByteBuffer.wrap(payload).putInt(number);
    var task = PushTaskRequest.newBuilder().setQueue(queue);
    shape.apply(task.setPayload(UnsafeByteOperations.unsafeWrap(payload)), number);
    return task.build();
  }

  /** Pushes the tasks numbered from 0, and returns how many a second. */
  double fill(String queue, int tasks, Shape shape) throws Exception {
    return fill(queue, 0, tasks, Double.POSITIVE_INFINITY, shape);
  }

  double fill(String queue, int first, int tasks, double mostPerSecond, Shape shape)
      throws Exception {
    samples.clear();
    int stride = Math.max(1, tasks / SAMPLES);
    Deque<CompletableFuture<?>> inFlight = new ArrayDeque<>();
    Instant start = Instant.now();
    for (int sent = 0; sent < tasks; sent += BATCH) {
      int from = first + sent;
      int to = first + Math.min(tasks, sent + BATCH);
      var batch = IntStream.range(from, to).mapToObj(i -> task(queue, i, shape)).toList();
      if (inFlight.size() == BATCHES_IN_FLIGHT) {
        inFlight.remove().get();
      }
      sleepUntil(start.plusNanos((long) (1e9 * sent / mostPerSecond)));
      inFlight.add(
          z4.async()
              .pushAll(batch)
              .thenAccept(
                  ids ->
                      IntStream.range(from, to)
                          .filter(i -> i % stride == 0)
                          .forEach(i -> samples.add(new Pushed(i, ids.get(i - from))))));
    }
    inFlight.forEach(CompletableFuture::join);
    return tasks * 1e9 / Duration.between(start, Instant.now()).toNanos();
  }

  Drain drain(String queue, int tasks) {
    return drain(queue, tasks, task -> false);
  }

  Drain drain(String queue, int tasks, Predicate<Task> isTimed) {
    return new Drain(z4, queue, tasks, isTimed, TaskOutcome.done());
  }

  Rates fillThenDrain(String queue, int tasks, Shape shape) throws Exception {
    return new Rates(fill(queue, tasks, shape), tasks / drain(queue, tasks).seconds());
  }

  /** Fills and drains at the same time, and returns the tasks a second. */
  double flow(String queue, int tasks, Shape shape) throws Exception {
    Drain drain = drain(queue, tasks);
    fill(queue, tasks, shape);
    return tasks / drain.seconds();
  }

  /** Gives the compilers of both sides time for tasks like those of a figure of this size. */
  void warmUp(int size, Shape shape) throws Exception {
    fillThenDrain("warm-up", Math.min(size / 2, 300_000), shape);
    flow("plain warm-up", Math.min(size / 2, 300_000), Shape.PLAIN);
  }

  /** Does some work, and reports its time and what it does to the pushes to another queue. */
  <T> T beside(String name, Callable<T> work) throws Exception {
    AtomicReference<T> result = new AtomicReference<>();
    long start = System.nanoTime();
    Latencies pushes = probe("other", Shape.PLAIN, () -> result.getAndSet(work.call()));
    report(
        "%s: %.1f s; another queue's pushes: %s", name, (System.nanoTime() - start) / 1e9, pushes);
    return result.get();
  }

  /** Pushes a task every 10 ms during some work. */
  Latencies probe(String queue, Shape shape, Callable<?> work) throws Exception {
    return Latencies.during(work, number -> prober.push(task(queue, number, shape)));
  }

  /** Returns about 5,000 tasks from all over the last fill, in random order. */
  List<Pushed> samples() {
    List<Pushed> shuffled = new ArrayList<>(samples);
    Collections.shuffle(shuffled);
    return shuffled;
  }

  /** Returns the live heap after a full collection, and the resident size. */
  String memory() throws IOException {
    String jcmd = Path.of(System.getProperty("java.home"), "bin", "jcmd").toString();
    String classes = Programs.run("", jcmd, "" + peer.pid(), "GC.class_histogram").out().strip();
    long live = Long.parseLong(classes.substring(classes.lastIndexOf(' ') + 1));
    return "live heap %d MiB, resident %d MiB".formatted(live >> 20, status("VmRSS") >> 10);
  }

  /** Returns a number from the kernel's status of the process. */
  long status(String name) throws IOException {
    String status = Files.readString(Path.of("/proc/" + peer.pid() + "/status"));
    return Long.parseLong(status.replaceFirst("(?s).*\n" + name + ":\\s*(\\d+).*", "$1"));
  }

  long diskBytes() {
    return peer.diskMebibytes() << 20;
  }

  /** Starts a peer, and waits for {@code /readyz}. */
  static double secondsToReady(TestPeer peer) {
    long start = System.nanoTime();
    peer.launch();
    await(() -> isReady(peer));
    return (System.nanoTime() - start) / 1e9;
  }

  static boolean isReady(TestPeer peer) {
    try (Socket socket = new Socket(InetAddress.getLoopbackAddress(), peer.httpPort)) {
      socket.getOutputStream().write("GET /readyz HTTP/1.0\r\n\r\n".getBytes(UTF_8));
      return new String(socket.getInputStream().readNBytes(12), UTF_8).endsWith("200");
    } catch (IOException e) {
      return false;
    }
  }

  /** Waits for a condition, and returns the seconds that this took. */
  static double await(Callable<Boolean> condition) {
    long start = System.nanoTime();
    Awaitility.await()
        .atMost(Duration.ofMinutes(5))
        .pollDelay(Duration.ZERO)
        .pollInterval(Duration.ofMillis(20))
        .until(condition);
    return (System.nanoTime() - start) / 1e9;
  }

  @Override
  public void close() throws IOException {
    peer.output()
        .lines()
        .filter(line -> line.matches(".*(WARN|ERROR).*"))
        .limit(10)
        .forEach(System.out::println);
    try {
      z4.close();
      prober.close();
    } finally {
      peers.afterAll(null);
    }
  }
}
