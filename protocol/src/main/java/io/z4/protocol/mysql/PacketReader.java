package io.z4.protocol.mysql;

import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.function.LongPredicate;
import org.jspecify.annotations.Nullable;

/**
 * Joins the packets of a connection into messages. A packet is a length of three bytes, a sequence
 * number and a part of the message; one of the greatest length is followed by another.
 */
public final class PacketReader {
  static final int MAX_PACKET_BYTES = 0xFFFFFF;
  private static final int HEADER_BYTES = 4;
  private static final byte[] EMPTY = {};

  /**
   * One message of a client.
   *
   * @param payload null if there was no room for it, so that it was read and dropped
   * @param nextSequence the sequence number of the answer's first packet
   */
  public record Message(@Nullable PayloadReader payload, int nextSequence) {}

  private final LongPredicate hasRoom;
  private int headerBytes;
  private int header;
  private int missingBytes;
  private int sequence;
  private long length;
  private byte @Nullable [] payload = EMPTY;

  /** {@code hasRoom} is asked before a message's buffer grows to a number of bytes. */
  public PacketReader(LongPredicate hasRoom) {
    this.hasRoom = hasRoom;
  }

  /** Sets the sequence number that the next message must start with. */
  public void expect(int sequence) {
    this.sequence = sequence & 0xFF;
  }

  /** The sequence number for the answer to a message that could not be read to its end. */
  public int nextSequence() {
    return sequence;
  }

  /** Whether a part of a message has arrived. */
  public boolean isMidMessage() {
    return headerBytes > 0 || length > 0;
  }

  /** Consumes bytes up to the end of one message. Returns null if they ran out before that. */
  public @Nullable Message read(ByteBuffer in) {
    while (readHeader(in)) {
      append(in, Math.min(missingBytes, in.remaining()));
      if (missingBytes > 0) {
        return null;
      }
      headerBytes = 0;
      if ((header & MAX_PACKET_BYTES) < MAX_PACKET_BYTES) {
        Message message =
            new Message(
                payload == null ? null : new PayloadReader(payload, (int) length), sequence);
        payload = EMPTY;
        length = 0;
        return message;
      }
    }
    return null;
  }

  private boolean readHeader(ByteBuffer in) {
    while (headerBytes < HEADER_BYTES && in.hasRemaining()) {
      header = (header >>> 8) | (in.get() << 24);
      if (++headerBytes == HEADER_BYTES) {
        int expected = sequence;
        expect((header >>> 24) + 1);
        if (header >>> 24 != expected) {
          throw new MalformedPacketException(
              "packet " + (header >>> 24) + " came in place of packet " + expected);
        }
        missingBytes = header & MAX_PACKET_BYTES;
      }
    }
    return headerBytes == HEADER_BYTES;
  }

  /** The buffer grows with the bytes that arrive, not with the length that a header claims. */
  private void append(ByteBuffer in, int count) {
    if (payload != null && length + count > payload.length) {
      long capacity = Math.min(length + missingBytes, 2 * (length + count));
      payload = hasRoom.test(capacity) ? Arrays.copyOf(payload, Math.toIntExact(capacity)) : null;
    }
    if (payload == null) {
      in.position(in.position() + count);
    } else {
      in.get(payload, (int) length, count);
    }
    length += count;
    missingBytes -= count;
  }
}
