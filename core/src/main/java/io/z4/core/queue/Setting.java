package io.z4.core.queue;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.codec.MalformedException;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Collectors;

/** What can be set for a queue. A stored queue holds only the settings that were given. */
public enum Setting {
  ACK_DEADLINE_SECONDS(1, 300),
  /** 0 means no limit. */
  MAX_IN_FLIGHT(2, 256);

  private final int code;
  private final long defaultValue;

  Setting(int code, long defaultValue) {
    this.code = code;
    this.defaultValue = defaultValue;
  }

  /** This setting's value among those given, or its default. */
  public long in(Map<Setting, Long> given) {
    Long value = given.get(this);
    return value == null ? defaultValue : value;
  }

  static void write(Map<Setting, Long> given, ByteWriter out) {
    out.list(
        new TreeMap<>(given).entrySet(),
        (entry, to) -> to.oneByte(entry.getKey().code).number(entry.getValue()));
  }

  static Map<Setting, Long> read(ByteReader in) {
    return in.list(from -> Map.entry(ofCode(from.oneByte()), from.number())).stream()
        .collect(Collectors.toUnmodifiableMap(Map.Entry::getKey, Map.Entry::getValue));
  }

  private static Setting ofCode(int code) {
    for (Setting setting : values()) {
      if (setting.code == code) {
        return setting;
      }
    }
    throw new MalformedException("a queue has the unknown setting " + code);
  }
}
