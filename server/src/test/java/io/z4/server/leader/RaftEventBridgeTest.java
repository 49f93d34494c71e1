package io.z4.server.leader;

import static org.assertj.core.api.Assertions.assertThatCode;

import io.vertx.core.Vertx;
import io.z4.protocol.rpc.Rpc;
import org.junit.jupiter.api.Test;

class RaftEventBridgeTest {
  @Test
  void reportsAfterTheEventLoopHasEndedDoNotFailRaftsThread() {
    Vertx vertx = Vertx.vertx(Rpc.vertxOptions(1));
    RaftEventBridge inbox = new RaftEventBridge();
    inbox.open(vertx.getOrCreateContext(), null);
    vertx.close().await();

    assertThatCode(inbox::statusChanged).doesNotThrowAnyException();
  }
}
