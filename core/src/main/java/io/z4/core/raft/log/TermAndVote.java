package io.z4.core.raft.log;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.disk.ChecksummedFile;
import io.z4.core.disk.Disk;
import java.io.IOException;
import java.nio.file.Path;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/** The current term, and the folder id of the peer that got this peer's vote in it. */
record TermAndVote(long term, @Nullable UUID vote) {
  private static final String NAME = "vote";

  static TermAndVote load(Path folder) throws IOException {
    ByteReader in = ChecksummedFile.read(folder.resolve(NAME));
    return new TermAndVote(in.number(), in.flag() ? in.uuid() : null);
  }

  void store(Path folder, Disk disk) throws IOException {
    ByteWriter out = new ByteWriter(32).number(term).flag(vote != null);
    disk.replace(folder.resolve(NAME), (vote == null ? out : out.uuid(vote)).seal());
  }
}
