package io.z4.server.access;

import io.z4.core.raft.StartException;
import java.util.List;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A value that is made from files, and made again when they change. While they are bad, the last
 * good value stays. Any thread may get it, and one thread refreshes it.
 */
final class FileBackedValue<T> {
  private static final Logger LOG = LoggerFactory.getLogger(FileBackedValue.class);

  private final List<SettingFile> files;
  private final Function<List<String>, T> parse;
  private List<String> texts;
  private volatile T value;
  private @Nullable String problem;
  private boolean reported;

  /** {@code parse} throws {@link StartException} for bad contents, and then so does this. */
  FileBackedValue(List<SettingFile> files, Function<List<String>, T> parse) {
    this.files = files;
    this.parse = parse;
    texts = read(files);
    value = parse.apply(texts);
  }

  T get() {
    return value;
  }

  void refresh() {
    try {
      List<String> now = read(files);
      if (!now.equals(texts)) {
        value = parse.apply(now);
        texts = now;
        LOG.info("Now using the new contents of {}", files);
      }
      problem = null;
    } catch (StartException e) {
      // Files are replaced one at a time, so a problem counts only once it is seen twice.
      boolean repeated = String.valueOf(e.getMessage()).equals(problem);
      if (repeated && !reported) {
        LOG.warn("Going on with the earlier contents: {}", problem);
      }
      reported = repeated;
      problem = e.getMessage();
    }
  }

  private static List<String> read(List<SettingFile> files) {
    return files.stream().map(SettingFile::read).toList();
  }
}
