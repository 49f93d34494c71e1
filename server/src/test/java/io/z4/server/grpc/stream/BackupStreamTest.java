package io.z4.server.grpc.stream;

import static io.z4.server.testing.Client.task;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import io.grpc.Status;
import io.z4.protocol.BackupChunk;
import io.z4.protocol.BackupRequest;
import io.z4.protocol.PurgeQueueRequest;
import io.z4.protocol.backup.BackupReader;
import io.z4.server.testing.CallStream;
import io.z4.server.testing.Client;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Peers;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.util.List;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class BackupStreamTest {
  /** Of 1 MB each: more than a client's window takes. */
  private static final int TASKS = 24;

  @RegisterExtension final Peers peers = Peers.inProcess();

  private TestPeer filled() {
    TestPeer peer = peers.one();
    peer.client().pushAll(TASKS, i -> task("q", "x".repeat(1_000_000)));
    return peer;
  }

  private static CallStream<BackupRequest, BackupChunk> open(Client client) {
    return client.stream(
        Client.method(
            "z4.Backup/Stream",
            BackupRequest.getDefaultInstance(),
            BackupChunk.getDefaultInstance()));
  }

  /** Returns once the state has been taken. Nothing is read from it yet. */
  private static CallStream<BackupRequest, BackupChunk> begin(Client client) {
    CallStream<BackupRequest, BackupChunk> stream = open(client);
    stream.send(BackupRequest.getDefaultInstance());
    return stream.awaitAccepted();
  }

  @Test
  void aSlowClientGetsTheStateOfItsStartWhileTheClusterGoesOn() throws IOException {
    Client client = filled().client();
    CallStream<BackupRequest, BackupChunk> stream = begin(client);

    client.count("PurgeQueue", PurgeQueueRequest.newBuilder().setQueue("q"));
    client.pushAll(10, i -> task("other", "y".repeat(1_000_000)));

    List<BackupChunk> chunks = stream.rest();
    ByteString file = ByteString.copyFrom(chunks.stream().map(BackupChunk::getData).toList());
    assertThat(BackupReader.read(file.newInput(), rows -> {}).getTasks()).isEqualTo(TASKS);
    assertThat(file.size()).isBetween(TASKS * 1_000_000, TASKS * 1_010_000);
    assertThat(chunks.stream().map(BackupChunk::getPercent).toList()).isSorted().endsWith(100);
    assertThat(chunks.get(chunks.size() / 2).getPercent()).isBetween(10, 90);
  }

  @Test
  void aThirdBackupIsRefusedUntilAClientCancelsOrVanishes() {
    TestPeer peer = filled();
    Client client = peer.client();
    CallStream<BackupRequest, BackupChunk> first = begin(client);
    try (Client vanishing = new Client(peer.grpcPort)) {
      begin(vanishing);
      assertThat(Client.code(() -> begin(client))).isEqualTo(Status.Code.RESOURCE_EXHAUSTED);
    }
    first.cancel();

    Eventually.answer(() -> begin(client));
    assertThat(Eventually.answer(() -> begin(client)).halfClose().isOk()).isTrue();
  }

  @Test
  void clientsThatStallLoseTheirPlaces() {
    TestPeer peer = filled();
    peer.stop();
    Client client = peer.set("Z4_WRITE_TIMEOUT_MILLIS", "500").start().awaitHealthy().client();
    var silent = Eventually.answer(() -> open(client).awaitAccepted());
    var unread = Eventually.answer(() -> begin(client));

    assertThat(silent.end().getStatus().getDescription()).contains("has not moved");
    Eventually.holds(
        () -> {
          var third = begin(client);
          try {
            return begin(client).halfClose().isOk();
          } finally {
            third.cancel();
          }
        });

    assertThat(unread.end().getStatus().getCode()).isEqualTo(Status.Code.CANCELLED);
  }

  @Test
  void aPeerThatStopsFailsItsBackupAndDoesNotWaitForIt() {
    TestPeer peer = filled();
    CallStream<BackupRequest, BackupChunk> stream = begin(peer.client());
    stream.next();

    peer.stop();

    for (Optional<BackupChunk> next = stream.nextOrEnd();
        next.isPresent();
        next = stream.nextOrEnd()) {
      assertThat(next.get().getPercent()).isLessThan(100);
    }
    assertThat(stream.end().getStatus().isOk()).isFalse();
    assertThat(peer.haltedBy()).isNull();
  }
}
