package io.z4.server.testing;

import ch.qos.logback.classic.Logger;
import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.core.AppenderBase;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.extension.AfterEachCallback;
import org.junit.jupiter.api.extension.BeforeEachCallback;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.slf4j.LoggerFactory;

/** The warnings of the peers in this JVM during one test. Register it as an extension. */
public final class Warnings extends AppenderBase<ILoggingEvent>
    implements BeforeEachCallback, AfterEachCallback {
  private final List<String> lines = new CopyOnWriteArrayList<>();
  private final Logger log = (Logger) LoggerFactory.getLogger(Logger.ROOT_LOGGER_NAME);

  public String text() {
    return String.join("\n", lines);
  }

  public void await(String pattern) {
    Eventually.passes(
        () -> org.assertj.core.api.Assertions.assertThat(text()).containsPattern(pattern));
  }

  @Override
  protected void append(ILoggingEvent event) {
    lines.add(event.getFormattedMessage());
  }

  @Override
  public void beforeEach(ExtensionContext context) {
    start();
    log.addAppender(this);
  }

  @Override
  public void afterEach(ExtensionContext context) {
    log.detachAppender(this);
  }
}
