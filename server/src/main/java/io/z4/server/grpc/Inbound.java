package io.z4.server.grpc;

import com.google.protobuf.CodedInputStream;
import com.google.protobuf.Parser;
import com.google.protobuf.UnsafeByteOperations;
import io.vertx.grpc.server.StatusException;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** One message from a client, or what is wrong with it. */
final class Inbound {
  static final int MAX_BYTES = 4_000_000;

  /** Each field costs far more heap once it is parsed than it does on the wire. */
  private static final int MAX_FIELDS = 65_536;

  /** What it counts for in {@link CallMemory}, until {@link Call#release}. */
  final int charge;

  private final byte @Nullable [] bytes;
  private final String fault;

  private Inbound(byte @Nullable [] bytes, String fault) {
    this.bytes = bytes;
    this.fault = fault;
    charge = chargeFor(bytes == null ? 0 : bytes.length);
  }

  static Inbound of(byte[] bytes) {
    return new Inbound(bytes, "");
  }

  static Inbound bad(String fault) {
    return new Inbound(null, fault);
  }

  static String tooLarge(Object size) {
    return "the request has "
        + size
        + " bytes, and the limit is "
        + MAX_BYTES
        + "; shorten its payload or metadata";
  }

  /** A request is copied on its way to the log, and has objects around it. */
  static int chargeFor(int bytes) {
    return 512 + 2 * bytes;
  }

  /** Throws {@link StatusException} for a bad message. */
  <T> T parse(Parser<T> parser) {
    if (bytes == null) {
      throw Requests.invalid(fault);
    }
    try {
      if (bytes.length > 2 * MAX_FIELDS) {
        limitFields(CodedInputStream.newInstance(bytes));
      }
      CodedInputStream in = UnsafeByteOperations.unsafeWrap(bytes).newCodedInput();
      in.enableAliasing(true);
      return parser.parseFrom(in);
    } catch (IOException e) {
      throw Requests.invalid("the request is malformed: " + e.getMessage());
    }
  }

  private static void limitFields(CodedInputStream in) throws IOException {
    for (int fields = 0; !in.isAtEnd() && in.skipField(in.readTag()); fields++) {
      if (fields == MAX_FIELDS) {
        throw Requests.invalid(
            "the request has over " + MAX_FIELDS + " metadata entries and fields");
      }
    }
  }
}
