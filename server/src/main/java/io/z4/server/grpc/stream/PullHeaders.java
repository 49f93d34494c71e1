package io.z4.server.grpc.stream;

import io.vertx.core.MultiMap;
import io.z4.core.queue.model.LeaseTerms;
import io.z4.protocol.rpc.Names;
import io.z4.server.delivery.ConsumerTerms;
import io.z4.server.error.ServiceException;
import io.z4.server.service.operations.Requests;
import io.z4.server.service.operations.WorkRequests;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;

/** Reads what a consumer asks for in the metadata of its Pull or PullBatch call. */
public final class PullHeaders {
  /** The headers that a follower passes on to the leader. */
  public static final Set<String> NAMES =
      Set.of(
          "queue",
          "queue-bin",
          "max-in-flight",
          "held-back",
          "in-order",
          "lease-millis",
          "grace-millis",
          "worker",
          "worker-bin");

  private PullHeaders() {}

  /** Throws a {@link ServiceException} if a header is bad. */
  public static ConsumerTerms read(MultiMap headers) {
    List<String> queues = texts(headers, "queue", Names.RULE);
    if (queues.isEmpty()) {
      throw ServiceException.invalid("the call metadata must name a queue, as queue or queue-bin");
    }
    String field = headers.contains("queue-bin") ? "queue-bin" : "queue";
    queues.forEach(name -> Requests.name(field, name));
    List<String> workers = texts(headers, "worker", "text in UTF-8");
    String inOrder = Objects.requireNonNullElse(headers.get("in-order"), "false").strip();
    if (!inOrder.equals("true") && !inOrder.equals("false")) {
      throw ServiceException.invalid("in-order must be true or false");
    }
    return new ConsumerTerms(
        WorkRequests.queues(field, queues),
        inOrder.equals("true"),
        number(headers, "max-in-flight", 1),
        new LeaseTerms(
            number(headers, "lease-millis", 0) * 1000L,
            number(headers, "grace-millis", 0) * 1000L,
            workers.isEmpty() ? "" : Requests.key("worker", workers.get(0))));
  }

  /** Returns the cluster version that a stream with these terms needs. */
  public static int versionFor(ConsumerTerms terms) {
    return terms.isPlain() && !terms.inOrder() ? 1 : 2;
  }

  /**
   * Returns the values of a header and of its binary form, in their order. Some clients join
   * repeated headers with commas. A name may have a comma, so only the binary form, in base64, is
   * split.
   */
  private static List<String> texts(MultiMap headers, String name, String rule) {
    List<String> texts = new ArrayList<>();
    for (Map.Entry<String, String> header : headers) {
      try {
        if (header.getKey().equals(name)) {
          // Each character of a header stands for one byte.
          texts.add(decode(header.getValue().getBytes(StandardCharsets.ISO_8859_1)));
        } else if (header.getKey().equals(name + "-bin")) {
          for (String value : header.getValue().split(",", -1)) {
            texts.add(decode(Base64.getDecoder().decode(value.strip())));
          }
        }
      } catch (CharacterCodingException | IllegalArgumentException e) {
        throw ServiceException.invalid(header.getKey() + " must be " + rule);
      }
    }
    return texts;
  }

  private static String decode(byte[] bytes) throws CharacterCodingException {
    return StandardCharsets.UTF_8.newDecoder().decode(ByteBuffer.wrap(bytes)).toString();
  }

  /** Returns 0 if there is no such header. */
  private static int number(MultiMap headers, String name, int least) {
    String text = headers.get(name);
    if (text == null) {
      return 0;
    }
    long value = text.strip().matches("[0-9]{1,10}") ? Long.parseLong(text.strip()) : -1;
    if (value < least || value > Integer.MAX_VALUE) {
      throw ServiceException.invalid(
          name + " must be a number from " + least + " to " + Integer.MAX_VALUE);
    }
    return (int) value;
  }
}
