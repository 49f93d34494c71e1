package io.z4.protocol.mysql;

/** A client has not shown that it knows a password. */
public final class WrongPasswordException extends RuntimeException {
  WrongPasswordException(boolean gaveOne) {
    // Unlike MySQL, this omits the user's name, where a client may have put the password.
    super("Access denied (using password: " + (gaveOne ? "YES" : "NO") + ")");
  }
}
