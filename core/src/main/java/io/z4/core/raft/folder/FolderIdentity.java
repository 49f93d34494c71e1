package io.z4.core.raft.folder;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.z4.core.codec.DamageException;
import io.z4.core.raft.StartException;
import java.nio.file.Path;
import java.util.UUID;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/**
 * The peer and the cluster that own a data folder. It is stored as text, and twice, because it must
 * be readable when the rest is damaged.
 *
 * @param format no lower than the cluster version of anything in the folder, so that an older
 *     program refuses the folder before it reads the rest
 * @param peerId empty until the peer is first started with an id
 * @param cluster null until the peer founds or joins one; then it stays
 * @param admitted whether it has been a voter, with this folder
 * @param alone whether no other peer can refill it
 */
public record FolderIdentity(
    int format,
    String peerId,
    UUID folder,
    @Nullable UUID cluster,
    boolean admitted,
    boolean alone) {

  private static final String CHECKSUM = "checksum=";

  FolderIdentity withFormat(int next) {
    return new FolderIdentity(next, peerId, folder, cluster, admitted, alone);
  }

  FolderIdentity withPeerId(String id) {
    return new FolderIdentity(format, id, folder, cluster, admitted, alone);
  }

  FolderIdentity inCluster(UUID id) {
    return new FolderIdentity(format, peerId, folder, id, admitted, alone);
  }

  /** A new folder id has never been admitted. */
  FolderIdentity withFolderId(UUID id) {
    return new FolderIdentity(format, peerId, id, cluster, false, false);
  }

  FolderIdentity asMember(boolean voter, boolean isAlone) {
    return new FolderIdentity(format, peerId, folder, cluster, admitted || voter, isAlone);
  }

  byte[] encode() {
    String lines =
        String.join(
            "\n",
            "format=" + format,
            "peer=" + peerId,
            "folder=" + folder,
            "cluster=" + (cluster == null ? "" : cluster),
            "admitted=" + admitted,
            "alone=" + alone,
            "");
    return withChecksum(lines).getBytes(UTF_8);
  }

  /** Every format keeps the lines {@code format} and {@code checksum} as they are. */
  static FolderIdentity decode(Path file, byte[] bytes, int highestFormat) {
    String text = new String(bytes, UTF_8);
    String lines = text.substring(0, Math.max(0, text.lastIndexOf(CHECKSUM)));
    if (!text.equals(withChecksum(lines))) {
      throw new DamageException(file, "its checksum does not match");
    }
    int format = Integer.parseInt(value(lines, "format"));
    if (format > highestFormat) {
      throw new StartException(
          "%s has data format %d, and this release reads formats up to %d; run a newer z4"
              .formatted(file.getParent(), format, highestFormat));
    }
    String cluster = value(lines, "cluster");
    return new FolderIdentity(
        format,
        value(lines, "peer"),
        UUID.fromString(value(lines, "folder")),
        cluster.isEmpty() ? null : UUID.fromString(cluster),
        Boolean.parseBoolean(value(lines, "admitted")),
        Boolean.parseBoolean(value(lines, "alone")));
  }

  static String withChecksum(String lines) {
    CRC32C crc = new CRC32C();
    crc.update(lines.getBytes(UTF_8));
    return lines + CHECKSUM + Long.toHexString(crc.getValue()) + "\n";
  }

  private static String value(String lines, String key) {
    return lines
        .lines()
        .filter(line -> line.startsWith(key + "="))
        .map(line -> line.substring(key.length() + 1))
        .findFirst()
        .orElse("");
  }
}
