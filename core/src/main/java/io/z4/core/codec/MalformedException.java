package io.z4.core.codec;

/** Bytes do not match their format. The message is worded to follow "FILE is damaged: ". */
public final class MalformedException extends RuntimeException {
  public MalformedException(String reason) {
    super(reason);
  }
}
