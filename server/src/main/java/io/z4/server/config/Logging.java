package io.z4.server.config;

import ch.qos.logback.classic.Level;
import ch.qos.logback.classic.Logger;
import ch.qos.logback.classic.LoggerContext;
import ch.qos.logback.classic.spi.Configurator;
import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.classic.spi.ThrowableProxyUtil;
import ch.qos.logback.core.ConsoleAppender;
import ch.qos.logback.core.LayoutBase;
import ch.qos.logback.core.encoder.LayoutWrappingEncoder;
import ch.qos.logback.core.spi.ContextAwareBase;
import java.time.format.DateTimeFormatter;
import java.time.format.DateTimeFormatterBuilder;
import java.util.Locale;

/**
 * Sends the log to standard error. Logback finds it as a service; a file of XML would add a fifth
 * of a second to each start. If such a file is given, it is used instead.
 */
public final class Logging extends ContextAwareBase implements Configurator {
  private static final class LineLayout extends LayoutBase<ILoggingEvent> {
    private static final DateTimeFormatter TIME =
        new DateTimeFormatterBuilder().appendInstant(3).toFormatter(Locale.ROOT);

    /** Control characters are replaced, so that text from users cannot pass for a log line. */
    @Override
    public String doLayout(ILoggingEvent event) {
      String time = TIME.format(event.getInstant());
      String message = String.valueOf(event.getFormattedMessage()).replaceAll("\\p{Cc}", "?");
      String trace = ThrowableProxyUtil.asString(event.getThrowableProxy());
      return "%s %-5s %s\n%s".formatted(time, event.getLevel(), message, trace);
    }
  }

  @Override
  public ExecutionStatus configure(LoggerContext loggers) {
    if (System.getProperty("logback.configurationFile") != null
        || Logging.class.getResource("/logback-test.xml") != null) {
      return ExecutionStatus.INVOKE_NEXT_IF_ANY;
    }
    ConsoleAppender<ILoggingEvent> stderr = new ConsoleAppender<>();
    stderr.setContext(loggers);
    stderr.setTarget("System.err");
    LayoutWrappingEncoder<ILoggingEvent> encoder = new LayoutWrappingEncoder<>();
    encoder.setLayout(new LineLayout());
    stderr.setEncoder(encoder);
    stderr.start();
    Logger root = loggers.getLogger(Logger.ROOT_LOGGER_NAME);
    root.addAppender(stderr);
    root.setLevel(Level.WARN);
    loggers.getLogger("io.z4").setLevel(Level.INFO);
    loggers.getLogger("org.jgroups").setLevel(Level.ERROR);
    return ExecutionStatus.DO_NOT_INVOKE_NEXT_IF_ANY;
  }
}
