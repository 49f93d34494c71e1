package io.z4.server.testing;

import static org.assertj.core.api.Assertions.assertThat;

import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.core.AppenderBase;
import java.lang.management.ManagementFactory;
import java.lang.management.ThreadInfo;
import java.lang.management.ThreadMXBean;
import java.util.Collection;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.extension.AfterEachCallback;
import org.junit.jupiter.api.extension.BeforeEachCallback;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.junit.jupiter.api.extension.ParameterContext;
import org.junit.jupiter.api.extension.ParameterResolver;
import org.slf4j.LoggerFactory;

/**
 * Fails any test during which an event loop waits, or runs so long that Vert.x complains, or lets
 * an exception escape. It is registered for all tests.
 */
public final class EventLoopWatch
    implements BeforeEachCallback, AfterEachCallback, ParameterResolver {
  private static final long SAMPLE_MILLIS = 250;

  private final ConcurrentLinkedQueue<String> findings = new ConcurrentLinkedQueue<>();
  private final Map<Long, Long> waitedCounts = new HashMap<>();
  private ScheduledExecutorService sampler;

  private final AppenderBase<ILoggingEvent> complaints =
      new AppenderBase<>() {
        @Override
        protected void append(ILoggingEvent event) {
          String message = event.getFormattedMessage();
          if (message.contains("eventloop") || message.contains("Unhandled exception")) {
            findings.add(message);
          }
        }
      };

  @Override
  public void beforeEach(ExtensionContext context) {
    findings.clear();
    complaints.start();
    vertxLog().addAppender(complaints);
    sampler = Executors.newSingleThreadScheduledExecutor();
    var unused =
        sampler.scheduleWithFixedDelay(this::sample, 0, SAMPLE_MILLIS, TimeUnit.MILLISECONDS);
  }

  @Override
  public void afterEach(ExtensionContext context) {
    sampler.shutdownNow();
    vertxLog().detachAppender(complaints);
    assertThat(findings).as("faults of event loops").isEmpty();
  }

  @Override
  public boolean supportsParameter(ParameterContext parameter, ExtensionContext context) {
    return parameter.getParameter().getType() == EventLoopWatch.class;
  }

  @Override
  public Object resolveParameter(ParameterContext parameter, ExtensionContext context) {
    return this;
  }

  Collection<String> findings() {
    return findings;
  }

  /** An idle event loop is in a system call, which counts as running. */
  private void sample() {
    ThreadMXBean threads = ManagementFactory.getThreadMXBean();
    for (ThreadInfo thread : threads.getThreadInfo(threads.getAllThreadIds())) {
      if (thread != null
          && thread.getThreadName().startsWith("vert.x-eventloop")
          && thread.getThreadState().name().endsWith("WAITING")) {
        Long before = waitedCounts.put(thread.getThreadId(), thread.getWaitedCount());
        ThreadInfo stack = threads.getThreadInfo(thread.getThreadId(), 30);
        // Netty sleeps between checks while it shuts an event loop down.
        if (Objects.equals(before, thread.getWaitedCount())
            && stack != null
            && !stack.toString().contains("confirmShutdown")) {
          findings.add(stack.toString());
        }
      }
    }
  }

  private static ch.qos.logback.classic.Logger vertxLog() {
    return (ch.qos.logback.classic.Logger) LoggerFactory.getLogger("io.vertx");
  }
}
