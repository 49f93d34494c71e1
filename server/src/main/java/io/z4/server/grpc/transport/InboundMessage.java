package io.z4.server.grpc.transport;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import com.google.protobuf.CodedInputStream;
import com.google.protobuf.Descriptors;
import com.google.protobuf.Message;
import com.google.protobuf.Parser;
import com.google.protobuf.UnsafeByteOperations;
import com.google.protobuf.WireFormat;
import io.vertx.core.buffer.Buffer;
import io.vertx.grpc.server.StatusException;
import io.z4.protocol.rpc.Limits;
import io.z4.server.service.operations.Requests;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** One message from a client, or what is wrong with it. */
public final class InboundMessage {
  public static final int MAX_BYTES = Limits.MAX_REQUEST_BYTES;

  /** Each field costs far more heap once it is parsed than it does on the wire. */
  private static final int MAX_FIELDS = 250_000;

  private static final int BYTES_PER_FIELD = 64;

  /** The fields of a smaller message are not counted. */
  private static final int UNCOUNTED_BYTES = 2048;

  /** What it counts for in {@link CallMemory}, until {@link GrpcCall#release}. */
  int charge;

  private final byte @Nullable [] bytes;
  private final String fault;

  private InboundMessage(byte @Nullable [] bytes, String fault) {
    this.bytes = bytes;
    this.fault = fault;
    charge = chargeFor(bytes == null ? 0 : bytes.length);
  }

  public static InboundMessage of(byte[] bytes) {
    return new InboundMessage(bytes, "");
  }

  public static InboundMessage bad(String fault) {
    return new InboundMessage(null, fault);
  }

  public static String tooLarge(Object size) {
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

  /** With its prefix, for another peer. It must have been parsed. */
  public Buffer framed() {
    byte[] body = requireNonNull(bytes);
    return Buffer.buffer(Deframer.PREFIX_BYTES + body.length)
        .appendByte((byte) 0)
        .appendInt(body.length)
        .appendBytes(body);
  }

  /**
   * Raises the charge by what the fields take. Throws {@link StatusException} for a bad message.
   */
  public <T extends Message> T parse(Parser<T> parser) {
    if (bytes == null) {
      throw Requests.invalid(fault);
    }
    try {
      if (bytes.length > UNCOUNTED_BYTES) {
        Descriptors.Descriptor type = parser.parseFrom(ByteString.EMPTY).getDescriptorForType();
        charge += BYTES_PER_FIELD * countFields(CodedInputStream.newInstance(bytes), type, 0);
      }
      CodedInputStream in = UnsafeByteOperations.unsafeWrap(bytes).newCodedInput();
      in.enableAliasing(true);
      return parser.parseFrom(in);
    } catch (IOException e) {
      throw Requests.invalid("the request is malformed: " + e.getMessage());
    }
  }

  private static int countFields(CodedInputStream in, Descriptors.Descriptor type, int before)
      throws IOException {
    int fields = before;
    while (!in.isAtEnd()) {
      int tag = in.readTag();
      Descriptors.FieldDescriptor field = type.findFieldByNumber(WireFormat.getTagFieldNumber(tag));
      if (++fields > MAX_FIELDS) {
        throw Requests.invalid(
            "the request has over " + MAX_FIELDS + " fields and metadata entries");
      } else if (WireFormat.getTagWireType(tag) == WireFormat.WIRETYPE_START_GROUP) {
        throw Requests.invalid("the request has a group, which proto3 does not have");
      } else if (field != null
          && field.getType() == Descriptors.FieldDescriptor.Type.MESSAGE
          && !field.isMapField()) {
        int outer = in.pushLimit(in.readRawVarint32());
        fields = countFields(in, field.getMessageType(), fields);
        in.popLimit(outer);
      } else {
        in.skipField(tag);
      }
    }
    return fields;
  }
}
