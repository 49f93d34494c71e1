package io.z4.server.grpc.transport;

import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.buffer.Buffer;
import io.z4.protocol.PushTaskRequest;
import io.z4.server.testing.Client;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;

class DeframerTest {
  @Test
  void messagesComeOutWholeHoweverTheBytesAreCut() {
    for (int seed = 0; seed < 200; seed++) {
      Random random = new Random(seed);
      List<PushTaskRequest> sent = new ArrayList<>();
      Buffer wire = Buffer.buffer();
      for (int i = 0; i < 20; i++) {
        sent.add(Client.task("", "x".repeat(random.nextInt(3) * random.nextInt(300))).build());
        wire.appendBytes(CallOutput.framed(sent.get(i)));
      }
      Deframer deframer = new Deframer(false);
      List<PushTaskRequest> read = new ArrayList<>();
      for (int at = 0; at < wire.length(); ) {
        int end = Math.min(wire.length(), at + random.nextInt(200));
        deframer.add(wire.getBuffer(at, end));
        at = end;
        boolean last = at == wire.length();
        for (InboundMessage next;
            (next = deframer.next(1000, (size, buffer, whole) -> last || random.nextBoolean()))
                != null; ) {
          read.add(next.parse(PushTaskRequest.getDefaultInstance()));
        }
      }
      assertThat(read).as("seed %d", seed).isEqualTo(sent);
      assertThat(deframer.isInsideMessage()).isFalse();
    }
  }
}
