package io.z4.protocol.mysql;

import io.netty.buffer.ByteBuf;
import java.util.Arrays;
import java.util.function.Consumer;

/** Cuts the messages of one answer into numbered packets, and hands them on in bounded chunks. */
public final class PacketWriter {
  private static final int CHUNK_BYTES = 32 * 1024;

  private final Consumer<byte[]> out;
  private byte[] chunk = new byte[512];
  private int chunkBytes;
  private int sequence;
  private long messageBytesLeft;
  private int packetBytesLeft;

  /** {@code out} owns the arrays that it is given, and may block. */
  public PacketWriter(int firstSequence, Consumer<byte[]> out) {
    this.sequence = firstSequence;
    this.out = out;
  }

  public int nextSequence() {
    return sequence;
  }

  /** A payload can be written once. */
  public void write(Payload payload) {
    messageBytesLeft = payload.length();
    boolean fullPacket = startPacket();
    for (ByteBuf part : payload.parts()) {
      while (part.isReadable()) {
        int count = makeRoom(Math.min(part.readableBytes(), packetBytesLeft));
        part.readBytes(chunk, chunkBytes, count);
        chunkBytes += count;
        packetBytesLeft -= count;
        if (packetBytesLeft == 0 && fullPacket) {
          fullPacket = startPacket();
        }
      }
    }
  }

  public void flush() {
    if (chunkBytes > 0) {
      byte[] full = Arrays.copyOf(chunk, chunkBytes);
      chunkBytes = 0;
      out.accept(full);
    }
  }

  /** Returns whether another packet must follow, even if that one is empty. */
  private boolean startPacket() {
    packetBytesLeft = (int) Math.min(messageBytesLeft, PacketReader.MAX_PACKET_BYTES);
    messageBytesLeft -= packetBytesLeft;
    int header = packetBytesLeft | (sequence++ << 24);
    for (int shift = 0; shift < 32; shift += 8) {
      makeRoom(1);
      chunk[chunkBytes++] = (byte) (header >>> shift);
    }
    return packetBytesLeft == PacketReader.MAX_PACKET_BYTES;
  }

  /** Returns for how many of the wanted bytes there is room now: at least one. */
  private int makeRoom(int wanted) {
    if (chunkBytes == CHUNK_BYTES) {
      flush();
    } else if (chunkBytes == chunk.length) {
      chunk = Arrays.copyOf(chunk, Math.min(CHUNK_BYTES, 4 * chunk.length));
    }
    return Math.min(wanted, chunk.length - chunkBytes);
  }
}
