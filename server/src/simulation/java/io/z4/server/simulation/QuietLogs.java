package io.z4.server.simulation;

import ch.qos.logback.classic.Level;
import ch.qos.logback.classic.Logger;
import org.junit.jupiter.api.extension.AfterAllCallback;
import org.junit.jupiter.api.extension.BeforeAllCallback;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.slf4j.LoggerFactory;

/**
 * Silences the peers, whose faults are caused on purpose. {@code -Dz4.log=INFO} shows their logs.
 */
final class QuietLogs implements BeforeAllCallback, AfterAllCallback {
  private final Logger root = (Logger) LoggerFactory.getLogger(Logger.ROOT_LOGGER_NAME);
  private final Level usual = root.getLevel();

  @Override
  public void beforeAll(ExtensionContext context) {
    root.setLevel(Level.toLevel(System.getProperty("z4.log", "OFF")));
  }

  @Override
  public void afterAll(ExtensionContext context) {
    root.setLevel(usual);
  }
}
