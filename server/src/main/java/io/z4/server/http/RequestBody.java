package io.z4.server.http;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerRequest;
import io.z4.server.memory.RequestLane;
import io.z4.server.memory.RequestMemory;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * Reads the body of one API request. It holds room for the bytes as they arrive, then for the work
 * on them, and last for the answer. The event loop owns it.
 */
final class RequestBody implements RequestLane.Owner {
  /** The size of the largest push, in base64. */
  static final int MAX_BYTES = 6_000_000;

  /** Base64 and escapes make a body larger than its message, which has a limit of its own. */
  private static final int MAX_CHARGE_BYTES = 18_000_000;

  private static final byte[] EMPTY = {};

  private final Context context;
  private final HttpServerRequest request;
  private final HttpConnectionState state;
  private final RequestMemory memory;
  private final long answerBytes;
  private final int maxBytes;
  private final Promise<RequestBody> whole = Promise.promise();
  private RequestLane.@Nullable Claim claim;
  private byte[] bytes = EMPTY;
  private int length;

  /** What has arrived and has no room yet. */
  private Buffer unread = Buffer.buffer(0);

  private boolean ended;
  private boolean waits;

  /** Throws a {@link HttpError} if the request announces too many bytes. */
  RequestBody(
      Context context,
      HttpServerRequest request,
      HttpConnectionState state,
      RequestMemory memory,
      long answerBytes) {
    this.context = context;
    this.request = request;
    this.state = state;
    this.memory = memory;
    this.answerBytes = answerBytes;
    String announced = request.getHeader("content-length");
    long most =
        announced == null || request.headers().contains("transfer-encoding")
            ? MAX_BYTES
            : Long.parseLong(announced.strip());
    if (most > MAX_BYTES) {
      throw tooLarge();
    }
    maxBytes = (int) most;
  }

  /** Completes once the body is whole and has its room. */
  Future<RequestBody> read() {
    request
        .handler(
            chunk -> {
              unread = unread.length() == 0 ? chunk : unread.copy().appendBuffer(chunk);
              moved(chunk.length());
              advance();
            })
        .endHandler(
            nothing -> {
              ended = true;
              advance();
            })
        .resume();
    if ("100-continue".equalsIgnoreCase(request.getHeader("expect"))) {
      request.response().writeContinue();
    }
    return whole.future();
  }

  /**
   * Gives the bytes away, so that they are garbage once they are parsed. Any thread may call it.
   */
  byte[] take() {
    byte[] taken = bytes;
    bytes = EMPTY;
    return taken;
  }

  /** Gives back the room of a body that has been parsed. Returns an empty claim for the answer. */
  RequestLane.Claim moveTo(RequestLane lane) {
    release();
    claim = lane.claim(0, this);
    return claim;
  }

  void holdAnswer(Buffer answer) {
    if (claim != null) {
      claim.holdAnswer(answer.length());
    }
  }

  /** The client has sent or taken some bytes. */
  void moved(int count) {
    state.touch();
    if (claim != null) {
      claim.moved(count);
    }
  }

  /** Gives all room back. Call it once the request is over, however that came about. */
  void release() {
    whole.tryFail(HttpError.gone());
    if (claim != null) {
      claim.release();
    }
  }

  @Override
  public void roomGranted() {
    context.runOnContext(nothing -> advance());
  }

  @Override
  public void roomRevoked() {
    state.abort();
  }

  private void advance() {
    if (whole.future().isComplete()) {
      return;
    }
    if (length + unread.length() > maxBytes) {
      fail(tooLarge());
    } else if (!store() || (ended && !claimFor(length).holdWhole(charge(length)))) {
      awaitRoom();
    } else if (ended) {
      bytes = length == bytes.length ? bytes : Arrays.copyOf(bytes, length);
      stopReading();
      whole.complete(this);
    } else if (waits) {
      waits = false;
      state.awaitClient();
      request.resume();
    }
  }

  /** Moves what is unread into the body. Returns false if that needs room which is not there. */
  private boolean store() {
    int arrived = length + unread.length();
    if (arrived > bytes.length) {
      int capacity = RequestMemory.bufferFor(arrived, maxBytes);
      if (capacity > RequestMemory.SMALL_BYTES && !claimFor(maxBytes).holdPart(capacity)) {
        return false;
      }
      bytes = Arrays.copyOf(bytes, capacity);
    }
    unread.getBytes(bytes, length);
    unread = Buffer.buffer(0);
    length = arrived;
    return true;
  }

  private RequestLane.Claim claimFor(int bodyBytes) {
    if (claim == null) {
      claim = memory.forJson(bodyBytes, answerBytes).claim(charge(bodyBytes), this);
    }
    return claim;
  }

  private long charge(int bodyBytes) {
    return answerBytes + Math.min(RequestMemory.COPIES * bodyBytes, MAX_CHARGE_BYTES);
  }

  private void awaitRoom() {
    if (!waits) {
      waits = true;
      if (!state.awaitRoom(!ended)) {
        fail(HttpError.busy());
      } else if (!ended) {
        request.pause();
      }
    }
  }

  /** The rest of the body is read and dropped. */
  private void fail(HttpError refusal) {
    bytes = EMPTY;
    if (claim != null) {
      claim.release();
    }
    stopReading();
    if (!ended) {
      request.resume();
    }
    whole.fail(refusal);
  }

  /** The connection may keep its last request, which is not to keep the body. */
  private void stopReading() {
    if (!ended) {
      request.handler(null).endHandler(null);
    }
  }

  private static HttpError tooLarge() {
    return new HttpError(
        413, "INVALID_ARGUMENT", "the body has over " + MAX_BYTES + " bytes; send less");
  }
}
