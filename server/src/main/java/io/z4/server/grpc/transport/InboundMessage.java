package io.z4.server.grpc.transport;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.CodedInputStream;
import com.google.protobuf.Descriptors;
import com.google.protobuf.Message;
import com.google.protobuf.UnsafeByteOperations;
import com.google.protobuf.WireFormat;
import io.vertx.core.buffer.Buffer;
import io.z4.protocol.rpc.Limits;
import io.z4.server.error.ServiceException;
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

  static InboundMessage of(byte[] bytes) {
    return new InboundMessage(bytes, "");
  }

  static InboundMessage bad(String fault) {
    return new InboundMessage(null, fault);
  }

  /** A request is copied on its way to the log, and has objects around it. */
  static int chargeFor(int bytes) {
    return 512 + 2 * bytes;
  }

  /**
   * Raises the charge by what the fields take. Throws {@link ServiceException} for a bad message.
   */
  @SuppressWarnings("unchecked") // The parser of a message makes that message's class.
  <T extends Message> T parse(T blank) {
    if (bytes == null) {
      throw ServiceException.invalid(fault);
    }
    try {
      if (bytes.length > UNCOUNTED_BYTES) {
        Descriptors.Descriptor type = blank.getDescriptorForType();
        charge += BYTES_PER_FIELD * countFields(CodedInputStream.newInstance(bytes), type, 0);
      }
      CodedInputStream in = UnsafeByteOperations.unsafeWrap(bytes).newCodedInput();
      in.enableAliasing(true);
      return (T) blank.getParserForType().parseFrom(in);
    } catch (IOException e) {
      throw ServiceException.invalid("the request is malformed: " + e.getMessage());
    }
  }

  /** Returns a message that has been parsed with its prefix, for another peer. */
  public Buffer framed() {
    return Buffer.buffer(Deframer.PREFIX_BYTES + requireNonNull(bytes).length)
        .appendByte((byte) 0)
        .appendInt(bytes.length)
        .appendBytes(bytes);
  }

  private static int countFields(CodedInputStream in, Descriptors.Descriptor type, int before)
      throws IOException {
    int fields = before;
    while (!in.isAtEnd()) {
      int tag = in.readTag();
      Descriptors.FieldDescriptor field = type.findFieldByNumber(WireFormat.getTagFieldNumber(tag));
      if (++fields > MAX_FIELDS) {
        throw ServiceException.invalid(
            "the request has over " + MAX_FIELDS + " fields and metadata entries");
      } else if (WireFormat.getTagWireType(tag) == WireFormat.WIRETYPE_START_GROUP) {
        throw ServiceException.invalid("the request has a group, which proto3 does not have");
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
