package io.z4.protocol.rpc;

import static java.nio.charset.StandardCharsets.UTF_8;

/** The rule for the names of queues and the ids of peers. */
public final class Names {
  public static final String RULE = "1 to 255 bytes of UTF-8 without control characters";

  private static final int MAX_BYTES = 255;

  private Names() {}

  public static boolean isValid(String name) {
    if (name.isEmpty() || name.length() > MAX_BYTES) {
      return false;
    }
    for (int i = 0; i < name.length(); i++) {
      if (Character.isISOControl(name.charAt(i))) {
        return false;
      }
    }
    return name.length() <= MAX_BYTES / 3 || name.getBytes(UTF_8).length <= MAX_BYTES;
  }
}
