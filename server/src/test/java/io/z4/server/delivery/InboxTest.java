package io.z4.server.delivery;

import static org.assertj.core.api.Assertions.assertThatCode;

import io.vertx.core.Vertx;
import io.z4.protocol.rpc.Rpc;
import org.junit.jupiter.api.Test;

class InboxTest {
  @Test
  void reportsAfterTheEventLoopHasEndedDoNotFailRaftsThread() {
    Vertx vertx = Vertx.vertx(Rpc.vertxOptions(1));
    Inbox inbox = new Inbox();
    inbox.open(vertx.getOrCreateContext(), null);
    vertx.close().await();

    assertThatCode(inbox::statusChanged).doesNotThrowAnyException();
  }
}
