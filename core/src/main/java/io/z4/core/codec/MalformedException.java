package io.z4.core.codec;

/** Bytes are not what their format says. The message completes "… is damaged: ". */
public final class MalformedException extends RuntimeException {
  public MalformedException(String reason) {
    super(reason);
  }
}
