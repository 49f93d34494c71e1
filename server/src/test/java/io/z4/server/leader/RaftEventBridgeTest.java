package io.z4.server.leader;

import static org.assertj.core.api.Assertions.assertThatCode;

import io.vertx.core.Vertx;
import io.z4.protocol.rpc.Rpc;
import io.z4.server.loop.EventLoop;
import org.junit.jupiter.api.Test;

class RaftEventBridgeTest {
  @Test
  void reportsAfterTheEventLoopHasEndedDoNotFailRaftsThread() {
    Vertx vertx = Vertx.vertx(Rpc.vertxOptions(1));
    RaftEventBridge events = new RaftEventBridge();
    events.open(EventLoop.of(vertx.getOrCreateContext()), null);
    vertx.close().await();

    assertThatCode(events::statusChanged).doesNotThrowAnyException();
  }
}
