package io.z4.core.disk;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.DamageException;
import io.z4.core.codec.MalformedException;
import java.io.IOException;
import java.nio.file.Path;

/** Reads a small file that must exist and ends in a checksum. */
public final class ChecksummedFile {
  private ChecksummedFile() {}

  public static ByteReader read(Path file) throws IOException {
    try {
      return ByteReader.ofSealed(Disk.readAll(file));
    } catch (MalformedException e) {
      throw new DamageException(file, e.getMessage());
    }
  }
}
