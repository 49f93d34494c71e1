package io.z4.protocol.mysql;

/** A client has not shown that it knows a password. */
public final class WrongPasswordException extends RuntimeException {
  WrongPasswordException(boolean gaveOne) {
    // MySQL also names the user, which a mistaken client may have set to the password.
    super("Access denied (using password: " + (gaveOne ? "YES" : "NO") + ")");
  }
}
