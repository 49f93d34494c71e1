package io.z4.protocol.mysql;

import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;

/** What a client sends to show that it knows a password, by each method of authentication. */
final class Scrambles {
  private Scrambles() {}

  static byte[] ofNative(byte[] password, byte[] nonce) {
    MessageDigest sha = digest("SHA-1");
    byte[] once = sha.digest(password);
    byte[] twice = sha.digest(once);
    sha.update(nonce);
    return xor(once, sha.digest(twice));
  }

  static byte[] ofCachingSha2(byte[] password, byte[] nonce) {
    MessageDigest sha = digest("SHA-256");
    byte[] once = sha.digest(password);
    sha.update(sha.digest(once));
    return xor(once, sha.digest(nonce));
  }

  private static byte[] xor(byte[] into, byte[] mask) {
    for (int i = 0; i < into.length; i++) {
      into[i] ^= mask[i];
    }
    return into;
  }

  private static MessageDigest digest(String algorithm) {
    try {
      return MessageDigest.getInstance(algorithm);
    } catch (NoSuchAlgorithmException e) {
      throw new IllegalStateException("every Java has " + algorithm, e);
    }
  }
}
