package io.z4.core.raft.handshake;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.io.BufferedOutputStream;
import java.io.ByteArrayOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.ProtocolException;
import java.net.Socket;
import java.security.MessageDigest;
import java.security.SecureRandom;
import java.security.cert.CertificateEncodingException;
import java.security.cert.X509Certificate;
import java.util.List;
import javax.crypto.Mac;
import javax.net.ssl.SSLSocket;
import org.jspecify.annotations.Nullable;

/**
 * The handshake that begins a connection between peers that have a secret or TLS. It follows TLS's
 * own handshake, if TLS is on:
 *
 * <pre>
 * caller: the magic number, whether it has a secret, the host that it advertises, a nonce
 * callee: a verdict, a nonce
 * caller: a proof for each of its secrets
 * callee: a verdict, its own proof with the secret that fitted
 * </pre>
 *
 * The last two need a secret. A proof is an HMAC of the prover's role, both nonces, the host and
 * both certificates, so it is good for no other connection, and not for the other direction.
 */
public final class PeerHandshake {
  /** A peer with no secret and no TLS reads this as an oversized frame length, and hangs up. */
  private static final int MAGIC = 0x7A346101;

  private static final int NONCE_BYTES = 32;
  private static final int MAX_SECRETS = 2;
  private static final int ACCEPTED = 0;
  private static final int SECRET_ON_ONE_SIDE = 1;
  private static final int WRONG_SECRET = 2;
  private static final int WRONG_NAME = 3;

  /** The streams that carry frames after the handshake. */
  public record Streams(InputStream in, OutputStream out) {}

  private final List<byte[]> secrets;
  private final @Nullable SSLSocket tls;
  private final Streams streams;
  private final DataInputStream in;
  private final DataOutputStream out;
  private final ByteArrayOutputStream transcript = new ByteArrayOutputStream();

  private PeerHandshake(Socket socket, PeerAccess access, String otherHost, boolean isCaller)
      throws IOException {
    secrets = access.secrets() == null ? List.of() : access.secrets().get();
    if (access.tls() == null) {
      tls = null;
    } else {
      var factory = access.tls().get().getSocketFactory();
      tls = (SSLSocket) factory.createSocket(socket, otherHost, socket.getPort(), true);
      tls.setUseClientMode(isCaller);
      tls.setEnabledProtocols(new String[] {"TLSv1.3"});
      tls.setNeedClientAuth(true);
      tls.startHandshake();
    }
    Socket carrier = tls == null ? socket : tls;
    streams = new Streams(carrier.getInputStream(), carrier.getOutputStream());
    in = new DataInputStream(streams.in);
    out = new DataOutputStream(new BufferedOutputStream(streams.out, 512));
  }

  /**
   * Runs the caller's side, and blocks. A refusal by either side is a {@link ProtocolException} or
   * an SSL exception.
   */
  public static Streams call(Socket socket, PeerAccess access, String ownHost, String otherHost)
      throws IOException {
    return new PeerHandshake(socket, access, otherHost, true).asCaller(ownHost, otherHost);
  }

  /** Runs the callee's side. It blocks and fails as {@link #call} does. */
  static Streams answer(Socket socket, PeerAccess access) throws IOException {
    String address = socket.getInetAddress().getHostAddress();
    return new PeerHandshake(socket, access, address, false).asCallee();
  }

  private Streams asCaller(String ownHost, String otherHost) throws IOException {
    String mismatch = certificateMismatch(otherHost);
    if (mismatch != null) {
      throw new ProtocolException(mismatch);
    }
    byte[] host = ownHost.getBytes(US_ASCII);
    out.writeInt(MAGIC);
    out.writeBoolean(!secrets.isEmpty());
    out.writeByte(host.length);
    send(host);
    send(nonce());
    out.flush();
    expectAccepted();
    receive(NONCE_BYTES);
    if (secrets.isEmpty()) {
      return streams;
    }
    addCertificatesToTranscript(true);
    out.writeByte(secrets.size());
    for (byte[] secret : secrets) {
      out.write(derive(secret, "caller's proof"));
    }
    out.flush();
    expectAccepted();
    byte[] secret = secretOf(read(HmacStream.TAG_BYTES), "callee's proof");
    if (secret == null) {
      throw new ProtocolException(reason(WRONG_SECRET));
    }
    return withHmac(secret, "to the caller", "to the callee");
  }

  private Streams asCallee() throws IOException {
    if (in.readInt() != MAGIC) {
      throw new ProtocolException("it is no peer, or differs in having Z4_CLUSTER_SECRET or TLS");
    }
    boolean hasSecret = in.readBoolean();
    String host = new String(receive(in.readUnsignedByte()), US_ASCII);
    receive(NONCE_BYTES);
    String mismatch = certificateMismatch(host);
    if (mismatch != null) {
      throw refuse(WRONG_NAME, mismatch + ", which it advertises");
    } else if (hasSecret == secrets.isEmpty()) {
      throw refuse(SECRET_ON_ONE_SIDE, reason(SECRET_ON_ONE_SIDE));
    }
    out.writeByte(ACCEPTED);
    send(nonce());
    out.flush();
    if (secrets.isEmpty()) {
      return streams;
    }
    addCertificatesToTranscript(false);
    byte[] shared = null;
    for (int left = Math.min(MAX_SECRETS, in.readUnsignedByte()); left > 0; left--) {
      byte[] secret = secretOf(read(HmacStream.TAG_BYTES), "caller's proof");
      shared = shared == null ? secret : shared;
    }
    if (shared == null) {
      throw refuse(WRONG_SECRET, reason(WRONG_SECRET));
    }
    out.writeByte(ACCEPTED);
    out.write(derive(shared, "callee's proof"));
    out.flush();
    return withHmac(shared, "to the callee", "to the caller");
  }

  private @Nullable String certificateMismatch(String host) throws IOException {
    return tls == null
        ? null
        : CertificateNames.mismatch(
            (X509Certificate) tls.getSession().getPeerCertificates()[0], host);
  }

  /** The proofs cover both certificates, so they fail if an attacker relays with another one. */
  private void addCertificatesToTranscript(boolean isCaller) throws IOException {
    if (tls != null) {
      try {
        byte[] own = tls.getSession().getLocalCertificates()[0].getEncoded();
        byte[] other = tls.getSession().getPeerCertificates()[0].getEncoded();
        transcript.writeBytes(isCaller ? own : other);
        transcript.writeBytes(isCaller ? other : own);
      } catch (CertificateEncodingException e) {
        throw new IOException(e);
      }
    }
  }

  private byte @Nullable [] secretOf(byte[] proof, String purpose) {
    byte[] found = null;
    for (byte[] secret : secrets) {
      found = MessageDigest.isEqual(proof, derive(secret, purpose)) ? secret : found;
    }
    return found;
  }

  private byte[] derive(byte[] secret, String purpose) {
    Mac mac = HmacStream.mac(secret);
    mac.update(("z4 " + purpose + "\n").getBytes(US_ASCII));
    return mac.doFinal(transcript.toByteArray());
  }

  private Streams withHmac(byte[] secret, String inward, String outward) {
    return tls != null
        ? streams
        : new Streams(
            HmacStream.reading(streams.in, derive(secret, inward)),
            HmacStream.writing(streams.out, derive(secret, outward)));
  }

  private void send(byte[] bytes) throws IOException {
    transcript.writeBytes(bytes);
    out.write(bytes);
  }

  private byte[] receive(int count) throws IOException {
    byte[] bytes = read(count);
    transcript.writeBytes(bytes);
    return bytes;
  }

  private byte[] read(int count) throws IOException {
    byte[] bytes = new byte[count];
    in.readFully(bytes);
    return bytes;
  }

  private void expectAccepted() throws IOException {
    int verdict = in.readUnsignedByte();
    if (verdict != ACCEPTED) {
      throw new ProtocolException(reason(verdict));
    }
  }

  private ProtocolException refuse(int verdict, String reason) throws IOException {
    out.writeByte(verdict);
    out.flush();
    return new ProtocolException(reason);
  }

  private static String reason(int verdict) {
    return switch (verdict) {
      case SECRET_ON_ONE_SIDE -> "only one of the two peers has Z4_CLUSTER_SECRET";
      case WRONG_SECRET -> "it has another Z4_CLUSTER_SECRET";
      case WRONG_NAME -> "this peer's certificate is not for the host of Z4_PEER_ADVERTISE_ADDR";
      default -> "it is no peer, or only it has TLS";
    };
  }

  private static byte[] nonce() {
    byte[] nonce = new byte[NONCE_BYTES];
    new SecureRandom().nextBytes(nonce);
    return nonce;
  }
}
