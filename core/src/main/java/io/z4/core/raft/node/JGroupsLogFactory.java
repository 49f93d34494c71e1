package io.z4.core.raft.node;

import org.jgroups.logging.CustomLogFactory;
import org.jgroups.logging.Log;
import org.jgroups.logging.Slf4jLogImpl;

/**
 * Sends JGroups' logs to SLF4J. JGroups' own adapter formats a trace line for every message even
 * while tracing is off, so this one checks first.
 */
final class JGroupsLogFactory implements CustomLogFactory {
  @Override
  public Log getLog(Class<?> type) {
    return getLog(type.getName());
  }

  @Override
  public Log getLog(String category) {
    return new Slf4jLogImpl(category) {
      @Override
      public void trace(String format, Object... arguments) {
        if (isTraceEnabled()) {
          super.trace(format, arguments);
        }
      }
    };
  }
}
