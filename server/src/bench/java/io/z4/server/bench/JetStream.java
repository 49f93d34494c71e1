package io.z4.server.bench;

import io.nats.client.Connection;
import io.nats.client.ConsumeOptions;
import io.nats.client.ConsumerContext;
import io.nats.client.Nats;
import io.nats.client.api.*;
import io.z4.server.testing.Eventually;
import io.z4.server.testing.Ports;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Stream;

/** Three NATS servers on loopback, driven through a work queue with three replicas in files. */
final class JetStream implements Driver.Factory {
  static final String PROGRAM = "nats-server";

  private final Map<String, String> addresses = new TreeMap<>();
  private final Connection admin;
  final String version;

  JetStream(Servers servers) throws Exception {
    List<String> routes = Stream.generate(JetStream::newAddress).limit(3).toList();
    for (String route : routes) {
      String name = "node" + addresses.size();
      int port = Ports.next();
      addresses.put(name, "nats://127.0.0.1:" + port);
      String flags =
          " -js -a 127.0.0.1 -p %d -n %s -sd %2$s --cluster_name bench --cluster %s --routes %s";
      servers.start(
          Map.of(),
          (PROGRAM + flags.formatted(port, name, route, String.join(",", routes))).split(" "));
    }
    admin = Servers.onceUp(() -> Nats.connect(addresses.get("node0")));
    version = admin.getServerInfo().getVersion();
    Servers.onceUp(() -> admin.jetStreamManagement().addStream(stream("probe")));
  }

  private static String newAddress() {
    return "nats://127.0.0.1:" + Ports.next();
  }

  private static StreamConfiguration stream(String name) {
    return StreamConfiguration.builder()
        .name(name)
        .subjects(name)
        .retentionPolicy(RetentionPolicy.WorkQueue)
        .storageType(StorageType.File)
        .replicas(3)
        .build();
  }

  void disconnect() throws InterruptedException {
    admin.close();
  }

  @Override
  public Driver open(String queue, Driver.Listener listener) throws Exception {
    String streamLeader =
        admin.jetStreamManagement().addStream(stream(queue)).getClusterInfo().getLeader();
    ConsumerConfiguration settings =
        ConsumerConfiguration.builder()
            .durable("worker")
            .ackPolicy(AckPolicy.Explicit)
            .maxAckPending(10L * Driver.WINDOW)
            .build();
    String consumerLeader =
        admin
            .jetStreamManagement()
            .addOrUpdateConsumer(queue, settings)
            .getClusterInfo()
            .getLeader();
    Connection producing = Nats.connect(addresses.get(streamLeader));
    Connection consuming = Nats.connect(addresses.get(consumerLeader));
    io.nats.client.JetStream producer = producing.jetStream();
    ConsumerContext consumer = consuming.getConsumerContext(queue, "worker");
    consumer.consume(
        ConsumeOptions.builder().batchSize(Driver.WINDOW).build(),
        message -> {
          message.ack();
          listener.delivered(ByteBuffer.wrap(message.getData()));
        });
    return new Driver() {
      @Override
      public void push(byte[] payload) {
        listener.confirmedBy(producer.publishAsync(queue, payload));
      }

      @Override
      public void finish() throws Exception {
        consuming.flush(Eventually.PATIENCE);
      }

      @Override
      public long remaining() throws Exception {
        ConsumerInfo info = consumer.getConsumerInfo();
        return info.getNumPending() + info.getNumAckPending();
      }

      @Override
      public void close() throws IOException {
        try {
          consuming.close();
          producing.close();
          admin.jetStreamManagement().deleteStream(queue);
        } catch (InterruptedException | io.nats.client.JetStreamApiException e) {
          throw new IOException(e);
        }
      }
    };
  }
}
