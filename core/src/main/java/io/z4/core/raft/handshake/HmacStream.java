package io.z4.core.raft.handshake;

import java.io.DataInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.security.GeneralSecurityException;
import java.security.MessageDigest;
import javax.crypto.Mac;
import javax.crypto.spec.SecretKeySpec;

/**
 * One direction of a connection that has a secret and no TLS. Its bytes travel in records: a
 * length, the bytes, and an HMAC of them and the record's number. So an attacker who relays a
 * handshake between two peers cannot then add, change, repeat or reorder anything. The bytes are
 * not encrypted.
 */
final class HmacStream {
  static final int TAG_BYTES = 32;

  private static final int MAX_RECORD_BYTES = 64 << 10;
  private static final String ALGORITHM = "HmacSHA256";

  private final Mac mac;
  private final ByteBuffer buffer =
      ByteBuffer.allocate(Integer.BYTES + MAX_RECORD_BYTES + TAG_BYTES).limit(0);
  private long records;

  private HmacStream(byte[] key) {
    mac = mac(key);
  }

  static Mac mac(byte[] key) {
    try {
      Mac mac = Mac.getInstance(ALGORITHM);
      mac.init(new SecretKeySpec(key, ALGORITHM));
      return mac;
    } catch (GeneralSecurityException e) {
      throw new IllegalStateException("every Java has " + ALGORITHM, e);
    }
  }

  static OutputStream writing(OutputStream out, byte[] key) {
    HmacStream stream = new HmacStream(key);
    return new OutputStream() {
      @Override
      public void write(int oneByte) throws IOException {
        write(new byte[] {(byte) oneByte});
      }

      @Override
      public void write(byte[] bytes, int offset, int length) throws IOException {
        for (int done = 0; done < length; done += MAX_RECORD_BYTES) {
          stream.send(out, bytes, offset + done, Math.min(MAX_RECORD_BYTES, length - done));
        }
      }
    };
  }

  /** The end of the stream is an {@link java.io.EOFException}. */
  static InputStream reading(InputStream raw, byte[] key) {
    HmacStream stream = new HmacStream(key);
    DataInputStream in = new DataInputStream(new java.io.BufferedInputStream(raw));
    return new InputStream() {
      @Override
      public int read() throws IOException {
        return stream.bufferWithData(in).get() & 0xFF;
      }

      @Override
      public int read(byte[] bytes, int offset, int length) throws IOException {
        int count = length == 0 ? 0 : Math.min(length, stream.bufferWithData(in).remaining());
        stream.buffer.get(bytes, offset, count);
        return count;
      }
    };
  }

  private void send(OutputStream out, byte[] bytes, int offset, int length) throws IOException {
    buffer.clear().putInt(length).put(bytes, offset, length).put(tag(bytes, offset, length));
    out.write(buffer.array(), 0, buffer.position());
  }

  private ByteBuffer bufferWithData(DataInputStream in) throws IOException {
    if (!buffer.hasRemaining()) {
      int length = in.readInt();
      if (length < 1 || length > MAX_RECORD_BYTES) {
        throw new IOException("a record from another peer has the length " + length);
      }
      byte[] tag = new byte[TAG_BYTES];
      in.readFully(buffer.array(), 0, length);
      in.readFully(tag);
      if (!MessageDigest.isEqual(tag, tag(buffer.array(), 0, length))) {
        throw new IOException("a record from another peer was changed on its way");
      }
      buffer.clear().limit(length);
    }
    return buffer;
  }

  private byte[] tag(byte[] bytes, int offset, int length) {
    mac.update(ByteBuffer.allocate(Long.BYTES).putLong(records++).array());
    mac.update(bytes, offset, length);
    return mac.doFinal();
  }
}
