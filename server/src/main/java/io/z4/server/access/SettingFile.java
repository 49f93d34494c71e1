package io.z4.server.access;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.z4.core.raft.StartException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.AccessDeniedException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;

/** A small file that a variable names. */
public record SettingFile(String variable, Path path) {
  private static final int MAX_BYTES = 1 << 20;

  /** Throws {@link StartException}. */
  String read() {
    try (InputStream in = Files.newInputStream(path)) {
      byte[] bytes = in.readNBytes(MAX_BYTES + 1);
      if (bytes.length > MAX_BYTES) {
        throw new StartException(this + " is over " + MAX_BYTES + " bytes");
      }
      return new String(bytes, UTF_8);
    } catch (NoSuchFileException e) {
      // The value is left out: it may be a secret that was put in the wrong variable.
      throw new StartException(variable + " names a file that does not exist");
    } catch (AccessDeniedException e) {
      throw new StartException("this user may not read " + this);
    } catch (IOException e) {
      throw new StartException(variable + " must name a file that can be read");
    }
  }

  @Override
  public String toString() {
    return path + " (" + variable + ")";
  }
}
