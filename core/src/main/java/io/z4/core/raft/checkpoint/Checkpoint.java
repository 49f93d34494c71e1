package io.z4.core.raft.checkpoint;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.codec.DamageException;
import io.z4.core.codec.MalformedException;
import io.z4.core.disk.Disk;
import io.z4.core.raft.cluster.Membership;
import io.z4.core.raft.cluster.Program;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.regex.Pattern;
import java.util.zip.CRC32C;

/**
 * The manifest of a folder that holds the state as of one entry. A checkpoint that is sent to
 * another peer is called a snapshot.
 */
public record Checkpoint(TermHistory history, Membership membership, List<Part> parts) {
  public static final Checkpoint EMPTY = new Checkpoint(0, 0, Membership.NONE, List.of());
  public static final String MANIFEST = "manifest";

  private static final Pattern PLAIN_NAME = Pattern.compile("[0-9A-Za-z][0-9A-Za-z._-]{0,99}");

  /** One file of the folder. */
  public record Part(String name, long bytes, int crc) {
    public Part {
      if (!PLAIN_NAME.matcher(name).matches() || name.equals(MANIFEST)) {
        throw new MalformedException("a part's name is not that of a plain file");
      }
    }

    public static Part of(Path file) throws IOException {
      CRC32C crc = new CRC32C();
      long bytes = 0;
      try (InputStream in = Files.newInputStream(file)) {
        byte[] block = new byte[128 * 1024];
        for (int read; (read = in.read(block)) > 0; bytes += read) {
          crc.update(block, 0, read);
        }
      }
      return new Part(String.valueOf(file.getFileName()), bytes, (int) crc.getValue());
    }

    public void verify(Path folder) throws IOException {
      Path file = folder.resolve(name);
      try {
        if (!of(file).equals(this)) {
          throw new DamageException(file, "its length or checksum does not match the manifest");
        }
      } catch (IOException e) {
        throw Disk.asDamage(file, e);
      }
    }

    private Optional<Exception> failureIn(Path folder) {
      try {
        verify(folder);
        return Optional.empty();
      } catch (IOException | DamageException e) {
        return Optional.of(e);
      }
    }
  }

  /** Makes a checkpoint whose earlier terms are not known. */
  public Checkpoint(long index, long term, Membership membership, List<Part> parts) {
    this(TermHistory.of(index, term), membership, parts);
  }

  public long index() {
    return history.lastIndex();
  }

  public long term() {
    return history.lastTerm();
  }

  public long bytes() {
    return parts.stream().mapToLong(Part::bytes).sum();
  }

  public void verify(Path folder) throws IOException {
    for (Part part : parts) {
      part.verify(folder);
    }
  }

  /** Does the same on all cores, and reports the same failure. */
  void verifyInParallel(Path folder) throws IOException {
    Optional<Exception> failure =
        parts.parallelStream()
            .map(part -> part.failureIn(folder))
            .flatMap(Optional::stream)
            .findFirst();
    if (failure.orElse(null) instanceof IOException e) {
      throw e;
    } else if (failure.isPresent()) {
      throw (DamageException) failure.get();
    }
  }

  /** The history comes last, where release 1 stops reading. */
  public byte[] encode() {
    ByteWriter out =
        new ByteWriter(1024).oneByte(membership.version()).number(index()).number(term());
    out.sized(membership.encode());
    out.list(parts, (part, to) -> to.text(part.name).number(part.bytes).fixed(part.crc, 4));
    history.write(out);
    return out.seal();
  }

  public static Checkpoint read(ByteReader in) {
    Program.requireKnown(in.oneByte(), "a checkpoint");
    TermHistory lastEntry = TermHistory.of(in.number(), in.number());
    Membership membership = Membership.decode(in.sized());
    List<Part> parts = in.list(from -> new Part(from.text(), from.number(), (int) from.fixed(4)));
    return new Checkpoint(
        in.remaining() == 0 ? lastEntry : TermHistory.read(in), membership, parts);
  }
}
