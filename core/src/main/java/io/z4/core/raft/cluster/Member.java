package io.z4.core.raft.cluster;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import java.util.UUID;

/**
 * A peer as others know it.
 *
 * @param folder the random id of its data folder. Votes and acknowledgements count by this, so a
 *     peer that lost its data counts as a new peer even though it kept its id.
 * @param address its Raft port
 */
public record Member(String id, UUID folder, Endpoint address, int grpcPort, int sqlPort) {
  public Endpoint grpcAddress() {
    return new Endpoint(address.host(), grpcPort);
  }

  public static Member read(ByteReader in) {
    return new Member(
        in.text(), in.uuid(), new Endpoint(in.text(), in.count()), in.count(), in.count());
  }

  public void write(ByteWriter out) {
    out.text(id).uuid(folder).text(address.host()).number(address.port());
    out.number(grpcPort).number(sqlPort);
  }
}
