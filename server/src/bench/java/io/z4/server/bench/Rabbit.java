package io.z4.server.bench;

import static org.assertj.core.api.Assertions.assertThat;

import com.rabbitmq.client.*;
import com.rabbitmq.client.Channel;
import com.rabbitmq.client.Connection;
import io.z4.server.testing.Ports;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.NavigableSet;
import java.util.Set;
import java.util.concurrent.ConcurrentSkipListSet;
import java.util.concurrent.atomic.AtomicLong;

/** Three RabbitMQ nodes on loopback, driven through a quorum queue whose leader is the first. */
final class Rabbit implements Driver.Factory {
  static final String PROGRAM = "/usr/lib/rabbitmq/bin/rabbitmq-server";

  /** One ack stands for this many tasks, which is RabbitMQ's quickest way. */
  private static final int TASKS_PER_ACK = 100;

  private final ConnectionFactory first = new ConnectionFactory();
  final String version;

  Rabbit(Servers servers) throws Exception {
    String epmdPort = "" + Ports.next();
    servers.start(Map.of(), "epmd", "-address", "127.0.0.1", "-port", epmdPort);
    Path plugins = Files.writeString(servers.folder.resolve("plugins"), "[].");
    for (int node = 1; node <= 3; node++) {
      int port = Ports.next();
      Path settings =
          Files.writeString(
              servers.folder.resolve(node + ".conf"),
              """
              listeners.tcp.1 = 127.0.0.1:%d
              cluster_formation.peer_discovery_backend = classic_config
              cluster_formation.classic_config.nodes.1 = node1@localhost
              """
                  .formatted(port));
      servers.start(
          Map.of(
              "HOME", servers.folder.toString(),
              "ERL_EPMD_PORT", epmdPort,
              "RABBITMQ_NODENAME", "node" + node + "@localhost",
              "RABBITMQ_DIST_PORT", "" + Ports.next(),
              "RABBITMQ_CONFIG_FILE", settings.toString(),
              "RABBITMQ_CONF_ENV_FILE", servers.folder.resolve("none").toString(),
              "RABBITMQ_ENABLED_PLUGINS_FILE", plugins.toString(),
              "RABBITMQ_MNESIA_BASE", servers.folder.toString(),
              "RABBITMQ_LOG_BASE", servers.folder.toString(),
              "RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS",
                  "-start_epmd false -kernel inet_dist_use_interface {127,0,0,1}"),
          PROGRAM);
      ConnectionFactory factory = node == 1 ? first : new ConnectionFactory();
      factory.setHost("127.0.0.1");
      factory.setPort(port);
      Servers.onceUp(factory::newConnection).close();
    }
    assertThat(Files.readString(servers.folder.resolve("node3@localhost/cluster_nodes.config")))
        .contains("node1", "node2", "node3");
    try (Connection connection = first.newConnection()) {
      version = connection.getServerProperties().get("version").toString();
    }
  }

  @Override
  public Driver open(String queue, Driver.Listener listener) throws Exception {
    Connection producing = first.newConnection();
    Connection consuming = first.newConnection();
    Channel producer = producing.createChannel();
    Channel consumer = consuming.createChannel();
    producer.queueDeclare(queue, true, false, false, Map.of("x-queue-type", "quorum"));
    producer.confirmSelect();
    NavigableSet<Long> unconfirmed = new ConcurrentSkipListSet<>();
    producer.addConfirmListener(
        (tag, multiple) -> {
          Set<Long> confirmed = unconfirmed.subSet(multiple ? 0 : tag, true, tag, true);
          int count = confirmed.size();
          confirmed.clear();
          listener.confirmed(count);
        },
        (tag, multiple) -> listener.failed(new IllegalStateException("a push was refused")));
    AtomicLong lastTag = new AtomicLong();
    consumer.basicQos(Driver.WINDOW);
    consumer.basicConsume(
        queue,
        (tag, message) -> {
          lastTag.set(message.getEnvelope().getDeliveryTag());
          if (lastTag.get() % TASKS_PER_ACK == 0) {
            consumer.basicAck(lastTag.get(), true);
          }
          listener.delivered(ByteBuffer.wrap(message.getBody()));
        },
        tag -> listener.failed(new IllegalStateException("the consumer was cancelled")));
    return new Driver() {
      @Override
      public void push(byte[] payload) throws IOException {
        unconfirmed.add(producer.getNextPublishSeqNo());
        producer.basicPublish("", queue, MessageProperties.MINIMAL_PERSISTENT_BASIC, payload);
      }

      @Override
      public void finish() throws IOException {
        if (lastTag.get() % TASKS_PER_ACK != 0) {
          consumer.basicAck(lastTag.get(), true);
        }
        consuming.close();
      }

      @Override
      public long remaining() throws IOException {
        return producer.messageCount(queue);
      }

      @Override
      public void close() throws IOException {
        producer.queueDelete(queue);
        consuming.abort();
        producing.close();
      }
    };
  }
}
