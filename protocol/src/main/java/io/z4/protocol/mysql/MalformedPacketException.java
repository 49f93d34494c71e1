package io.z4.protocol.mysql;

/** A client sent bytes that the protocol does not allow. Its connection cannot go on. */
public final class MalformedPacketException extends RuntimeException {
  private static final long serialVersionUID = 1;

  public MalformedPacketException(String message) {
    super(message);
  }
}
