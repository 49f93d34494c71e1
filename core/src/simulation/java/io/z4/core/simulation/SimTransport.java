package io.z4.core.simulation;

import io.z4.core.codec.ByteWriter;
import io.z4.core.raft.cluster.Endpoint;
import io.z4.core.raft.transport.Transport;
import java.net.InetAddress;
import java.util.function.BiConsumer;
import org.jgroups.BytesMessage;
import org.jgroups.Event;
import org.jgroups.PhysicalAddress;
import org.jgroups.protocols.TP;

/** The bottom of a real JGroups stack, with no socket, thread or timer. */
final class SimTransport extends TP implements Transport {
  private final BiConsumer<Endpoint, byte[]> network;

  SimTransport(BiConsumer<Endpoint, byte[]> network) {
    this.network = network;
    setBindAddress(InetAddress.getLoopbackAddress());
  }

  void arrive(byte[] frame) {
    up_prot.up(new BytesMessage(null, frame));
  }

  void refused(Endpoint address) {
    up_prot.up(new Event(Event.USER_DEFINED, new ConnectionRefused(address)));
  }

  @Override
  public void send(Endpoint to, ByteWriter frame) {
    network.accept(to, frame.toArray());
  }

  @Override
  public void reconnect(Endpoint to) {}

  @Override
  public void init() {
    diag_handler = createDiagnosticsHandler();
  }

  @Override
  public void start() {}

  @Override
  public void stop() {}

  @Override
  public void destroy() {}

  @Override
  public Object down(Event event) {
    return null;
  }

  @Override
  public boolean supportsMulticasting() {
    return false;
  }

  @Override
  public void sendUnicast(PhysicalAddress to, byte[] bytes, int offset, int length) {
    throw new UnsupportedOperationException("frames go through send");
  }

  @Override
  public String getInfo() {
    return "simulated";
  }

  @Override
  protected PhysicalAddress getPhysicalAddress() {
    return null;
  }
}
