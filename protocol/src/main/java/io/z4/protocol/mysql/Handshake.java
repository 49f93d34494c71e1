package io.z4.protocol.mysql;

import static java.nio.charset.StandardCharsets.US_ASCII;

import io.netty.buffer.ByteBuf;
import java.security.MessageDigest;
import java.util.Arrays;
import java.util.function.BinaryOperator;
import java.util.function.Predicate;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * The connection phase: the greeting, the client's answer, and a change of authentication method if
 * the two differ. It checks the password, and leaves the last packet, an OK or an error, to its
 * owner.
 */
public final class Handshake {
  /** The packet with which a client asks for TLS, with its header. No login is shorter. */
  public static final int TLS_REQUEST_BYTES = 36;

  /** Decides whether a client's password is one that the server accepts. */
  public interface Passwords {
    /** {@code proven} tests, in constant time, whether the client used a given password. */
    boolean admit(Predicate<byte[]> proven);
  }

  private static final String NATIVE = "mysql_native_password";
  private static final String SHA2 = "caching_sha2_password";
  private static final int PROTOCOL_VERSION = 10;
  private static final int NONCE_BYTES = 20;
  private static final int FILLER_BYTES = 23;

  private final byte[] nonce = new byte[NONCE_BYTES];
  private final Passwords passwords;
  private String plugin = SHA2;
  private @Nullable Login switching;

  public Handshake(RandomGenerator random, Passwords passwords) {
    this.passwords = passwords;
    for (int i = 0; i < nonce.length; i++) {
      // Some clients read the nonce as ASCII text that ends at a zero byte.
      nonce[i] = (byte) random.nextInt('!', '~' + 1);
    }
  }

  /** Looks at the first {@link #TLS_REQUEST_BYTES} of a client, and consumes none. */
  public static boolean asksForTls(ByteBuf in) {
    int header = (TLS_REQUEST_BYTES - Integer.BYTES) | 1 << 24;
    return in.getIntLE(in.readerIndex()) == header
        && (in.getIntLE(in.readerIndex() + Integer.BYTES) & Capabilities.SSL) != 0;
  }

  public Payload greeting(String serverVersion, long connectionId, boolean offersTls) {
    int offered = Capabilities.OFFERED.bits() | (offersTls ? Capabilities.SSL : 0);
    Payload out = new Payload().oneByte(PROTOCOL_VERSION).terminated(serverVersion);
    out.fixed(connectionId, 4).bytes(Arrays.copyOf(nonce, 8)).oneByte(0);
    out.fixed(offered, 2).oneByte(ClientCharset.UTF8MB4.collationId());
    out.fixed(ServerStatus.AUTOCOMMIT, 2).fixed(offered >>> 16, 2);
    out.oneByte(NONCE_BYTES + 1).bytes(new byte[10]);
    return out.bytes(Arrays.copyOfRange(nonce, 8, NONCE_BYTES)).oneByte(0).terminated(SHA2);
  }

  /**
   * Takes the client's next message. Returns null if it was asked for one more. Throws {@link
   * WrongPasswordException}.
   */
  public @Nullable Login accept(PayloadReader in, PacketWriter out) {
    if (switching != null) {
      Login login = switching;
      switching = null;
      return finish(login, in.rest(), out);
    }
    int asked = (int) in.fixed(4);
    if ((asked & Capabilities.PROTOCOL_41) == 0) {
      throw new MalformedPacketException("the client is older than MySQL 4.1");
    }
    if ((asked & Capabilities.SSL) != 0 && in.remaining() == 5 + FILLER_BYTES) {
      throw new MalformedPacketException("the client asks for TLS, which was not offered");
    }
    Capabilities shared = new Capabilities(asked & Capabilities.OFFERED.bits());
    in.fixed(4); // The client's greatest packet size, which MySQL ignores too.
    ClientCharset charset = ClientCharset.ofCollation(in.oneByte());
    in.bytes(FILLER_BYTES);
    String user = charset.decode(in.terminated());
    byte[] proof =
        shared.has(Capabilities.PLUGIN_AUTH_LENENC_DATA) ? in.sized() : shortProof(in, shared);
    String database =
        shared.has(Capabilities.CONNECT_WITH_DB) ? charset.decode(in.terminated()) : "";
    return agreeOnPlugin(new Login(shared, charset, user, database), proof, in, out);
  }

  /** Starts over with the arguments of {@code COM_CHANGE_USER}; otherwise as {@link #accept}. */
  public @Nullable Login changeUser(Login before, PayloadReader in, PacketWriter out) {
    byte[] user = in.terminated();
    byte[] proof = shortProof(in, before.capabilities());
    byte[] database = in.terminated();
    ClientCharset charset =
        in.remaining() < 2 ? before.charset() : ClientCharset.ofCollation((int) in.fixed(2));
    Login login =
        new Login(before.capabilities(), charset, charset.decode(user), charset.decode(database));
    return agreeOnPlugin(login, proof, in, out);
  }

  private static byte[] shortProof(PayloadReader in, Capabilities shared) {
    return shared.has(Capabilities.SECURE_CONNECTION) ? in.bytes(in.oneByte()) : in.terminated();
  }

  private @Nullable Login agreeOnPlugin(
      Login login, byte[] proof, PayloadReader in, PacketWriter out) {
    if (!login.capabilities().has(Capabilities.PLUGIN_AUTH)) {
      plugin = NATIVE;
      return finish(login, proof, out);
    }
    String used = new String(in.terminated(), US_ASCII);
    if (used.equals(plugin)) {
      return finish(login, proof, out);
    }
    // A client that expected another method may have sent no proof, so it is asked again.
    plugin = used.equals(SHA2) ? SHA2 : NATIVE;
    switching = login;
    out.write(new Payload().oneByte(0xFE).terminated(plugin).bytes(nonce).oneByte(0));
    return null;
  }

  private Login finish(Login login, byte[] proof, PacketWriter out) {
    boolean sha2 = plugin.equals(SHA2);
    BinaryOperator<byte[]> scramble = sha2 ? Scrambles::ofCachingSha2 : Scrambles::ofNative;
    if (!passwords.admit(
        password -> MessageDigest.isEqual(proof, scramble.apply(password, nonce)))) {
      throw new WrongPasswordException(proof.length > 1);
    }
    // An empty password is sent as nothing or as one zero byte, and skips this step.
    if (sha2 && proof.length > 1) {
      int moreData = 1;
      int fastPathSucceeded = 3;
      out.write(new Payload().oneByte(moreData).oneByte(fastPathSucceeded));
    }
    return login;
  }
}
