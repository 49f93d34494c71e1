package io.z4.core.raft.cluster;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.codec.MalformedException;
import io.z4.core.codec.NewerVersionException;
import java.util.Objects;
import java.util.regex.Pattern;

/**
 * The program that a peer runs.
 *
 * @param release its name, such as 2.0.0
 * @param highestVersion the highest cluster version that it knows
 */
public record Program(String release, int highestVersion) {
  public static final int HIGHEST_VERSION = 2;

  /** Classes that are not in a jar have no release. */
  public static final Program THIS =
      new Program(
          Objects.requireNonNullElse(Program.class.getPackage().getImplementationVersion(), "dev"),
          HIGHEST_VERSION);

  /** Release 1 does not describe itself, so a peer that says nothing runs it. */
  public static final Program RELEASE_1 = new Program("1.0.0", 1);

  private static final Pattern RELEASE = Pattern.compile("[0-9A-Za-z.+-]{1,64}");

  /** Returns the version, or throws if this release does not know it. */
  public static int requireKnown(int version, String what) {
    if (version > HIGHEST_VERSION) {
      throw new NewerVersionException(what + " has version " + version);
    }
    return version;
  }

  /** Reads what {@link #write} has left at the end of a frame. */
  public static Program read(ByteReader in) {
    Program program = in.remaining() == 0 ? RELEASE_1 : new Program(in.text(), in.count());
    if (!RELEASE.matcher(program.release).matches()) {
      throw new MalformedException("it names no release");
    }
    return program;
  }

  public void write(ByteWriter out) {
    out.text(release).number(highestVersion);
  }
}
