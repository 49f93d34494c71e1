package io.z4.core.raft.cluster;

import java.util.UUID;
import org.jgroups.Address;

/** A peer's JGroups address is the id of its data folder. */
public final class JGroupsAddresses {
  private JGroupsAddresses() {}

  public static Address of(UUID folder) {
    return new org.jgroups.util.UUID(
        folder.getMostSignificantBits(), folder.getLeastSignificantBits());
  }

  public static UUID folderId(Address address) {
    var id = (org.jgroups.util.UUID) address;
    return new UUID(id.getMostSignificantBits(), id.getLeastSignificantBits());
  }
}
