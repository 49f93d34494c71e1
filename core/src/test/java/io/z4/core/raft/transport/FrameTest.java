package io.z4.core.raft.transport;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.z4.core.codec.ByteWriter;
import io.z4.core.codec.MalformedException;
import io.z4.core.raft.checkpoint.Checkpoint;
import io.z4.core.raft.checkpoint.TermHistory;
import io.z4.core.raft.cluster.Endpoint;
import io.z4.core.raft.cluster.Member;
import io.z4.core.raft.cluster.Program;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.UUID;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

class FrameTest {
  private static final UUID ID = new UUID(1, 2);
  private static final Member SENDER = new Member("a", ID, new Endpoint("::1", 6356), 6355, 3306);

  static Stream<PeerMessage> peerMessages() {
    PeerMessage.FetchChunk fetch = new PeerMessage.FetchChunk(-5, 2, 1L << 40);
    return Stream.of(
        new PeerMessage.Ping(),
        new PeerMessage.WrongRecipient(ID),
        new PeerMessage.PreVote(1, 2, 3),
        new PeerMessage.PreVoteAnswer(1, 2, true),
        new PeerMessage.TakeLead(4),
        new PeerMessage.NotMember(5),
        new PeerMessage.ProgressReport(List.of(new PeerMessage.MemberProgress(ID, 6, true))),
        fetch,
        new PeerMessage.Chunk(fetch, ByteBuffer.wrap(new byte[] {7})),
        new PeerMessage.BadSnapshot(-5),
        new PeerMessage.Reached(List.of(new PeerMessage.MemberIndex(ID, 1L << 40))),
        new PeerMessage.Conflict(),
        new PeerMessage.Addresses(List.of(SENDER.address())));
  }

  @ParameterizedTest
  @MethodSource("peerMessages")
  void peerMessageIsReadBack(PeerMessage message) {
    History history = new History(TermHistory.of(9, 2), 8);
    Frame frame = new Frame(1, ID, SENDER, new UUID(3, 4), message, Program.THIS, null, history);
    assertThat(decode(frame.encode().toArray(), 1)).isEqualTo(frame);
  }

  /** The library's announcement of a leader is among these. */
  @Test
  void messageOfAnyOtherKindIsMalformed() {
    ByteWriter out = new ByteWriter(0).oneByte(1).flag(false);
    SENDER.write(out);
    byte[] frame = out.uuid(ID).flag(false).oneByte(5).seal();
    assertThatThrownBy(() -> decode(frame, 1))
        .isInstanceOf(MalformedException.class)
        .hasMessageContaining("unknown kind 5");
  }

  @ParameterizedTest
  @ValueSource(strings = {"../identity", "/etc", "manifest", ".", ""})
  void snapshotCannotNameAFileOutsideItsFolder(String name) {
    assertThatThrownBy(() -> new Checkpoint.Part(name, 0, 0))
        .isInstanceOf(MalformedException.class);
  }

  @ParameterizedTest
  @ValueSource(strings = {"z4-0.z4.svc:6356", "10.0.0.1:1", "[::1]:65535"})
  void addressIsReadBack(String text) {
    assertThat(Endpoint.parse(text)).hasToString(text);
  }

  @ParameterizedTest
  @ValueSource(strings = {"", "host", ":1", "host:0", "host:65536", "::1:80", "a b:1"})
  void otherTextIsNoAddress(String text) {
    assertThat(Endpoint.parse(text)).isNull();
  }

  @Test
  void peerMessageThatNamesNoProgramIsFromRelease1() {
    ByteWriter out = new ByteWriter(0).oneByte(1).flag(false);
    SENDER.write(out);
    new PeerMessage.Ping().write(out.uuid(ID).flag(true));
    assertThat(decode(out.seal(), 2).program()).isEqualTo(Program.RELEASE_1);
  }

  /** A frame may be followed by the rest of an earlier one. */
  private static Frame decode(byte[] frame, int highestVersion) {
    return Frame.decode(Arrays.copyOf(frame, frame.length + 9), frame.length, highestVersion);
  }
}
