package io.z4.server.access;

import static java.nio.charset.StandardCharsets.US_ASCII;

import io.z4.core.raft.StartException;
import java.util.List;
import java.util.function.Predicate;
import java.util.stream.Stream;

/**
 * A token or the cluster secret: one value, or two while it is being rotated. A peer accepts both,
 * and presents the first. No message shows a value. Thread-safe.
 */
public final class Secret {
  private static final int MAX_VALUES = 2;
  private static final int MAX_BYTES = 1024;

  private final FileBackedValue<List<byte[]>> values;

  private Secret(FileBackedValue<List<byte[]>> values) {
    this.values = values;
  }

  /** Throws {@link StartException} for a bad value. */
  public static Secret of(String variable, String text) {
    return new Secret(new FileBackedValue<>(List.of(), none -> parse(variable, text)));
  }

  /** Throws {@link StartException} for a bad file. */
  public static Secret in(SettingFile file) {
    return new Secret(
        new FileBackedValue<>(List.of(file), texts -> parse(file.toString(), texts.get(0))));
  }

  /** The caller must not change the arrays. */
  public List<byte[]> values() {
    return values.get();
  }

  /** Tries every value, so that the time taken does not reveal which one matches. */
  boolean matches(Predicate<byte[]> proof) {
    boolean matched = false;
    for (byte[] value : values()) {
      matched |= proof.test(value);
    }
    return matched;
  }

  void refresh() {
    values.refresh();
  }

  private static List<byte[]> parse(String source, String text) {
    String[] words = text.strip().split("\\s+", -1);
    if (words.length > MAX_VALUES
        || !Stream.of(words).allMatch(word -> word.matches("[!-~]{1," + MAX_BYTES + "}"))) {
      throw new StartException(
          "%s must hold one value, or two with a space between, of 1 to %d visible ASCII characters"
              .formatted(source, MAX_BYTES));
    }
    return Stream.of(words).map(word -> word.getBytes(US_ASCII)).toList();
  }

  @Override
  public String toString() {
    return "(hidden)";
  }
}
