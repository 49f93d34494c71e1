package io.z4.server.http;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.protobuf.Message;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import io.z4.protocol.rpc.Limits;
import io.z4.server.access.AccessLevel;
import io.z4.server.access.Tokens;
import io.z4.server.json.MessageJson;
import io.z4.server.memory.RequestLane;
import io.z4.server.memory.RequestMemory;
import io.z4.server.routing.Caller;
import io.z4.server.service.Operation;
import io.z4.server.service.Service;
import io.z4.server.service.operations.Operations;
import io.z4.server.sql.session.SqlEngine;
import java.util.Locale;
import java.util.Map;
import java.util.TreeSet;
import java.util.concurrent.CompletionStage;
import java.util.function.Function;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Serves the operations as JSON. It takes a request's body, has it answered and sends the answer.
 * The event loop owns it, and worker threads read and write the JSON.
 */
final class JsonApi {
  /** A large answer goes in parts, so that a slow reader can be told from a stalled one. */
  private static final int SLICE_BYTES = 64 << 10;

  /** An answer is held as a message, and as JSON in a buffer that grows. */
  private static final int ANSWER_COPIES = 4;

  private static final String QUERY = "Query";

  static final Map<String, Operation<?, ?>> OPERATIONS =
      Operations.ALL.stream()
          .filter(operation -> !operation.isGrpcOnly())
          .collect(Collectors.toUnmodifiableMap(Operation::name, operation -> operation));

  private final Context context;
  private final Service service;
  private final Tokens tokens;
  private final SqlEngine sql;
  private final RequestMemory memory;

  JsonApi(Context context, Service service, Tokens tokens, SqlEngine sql, RequestMemory memory) {
    this.context = context;
    this.service = service;
    this.tokens = tokens;
    this.sql = sql;
    this.memory = memory;
  }

  /** Throws a {@link HttpError} for what is wrong before the body. */
  void serve(String name, HttpServerRequest request, AccessLevel level, HttpConnectionState state) {
    request.response().putHeader("z4-access", level.name().toLowerCase(Locale.ROOT));
    if (name.equals(QUERY)) {
      checkVerb(request, false);
      exchange(
          request,
          state,
          2L * SqlJson.MAX_BYTES,
          body -> SqlQuery.run(context, sql, body.take(), request, state));
      return;
    }
    Operation<?, ?> operation = OPERATIONS.get(name);
    if (operation == null) {
      String names = String.join(", ", new TreeSet<>(OPERATIONS.keySet()));
      throw HttpError.notFound("there is no such method; these are " + names + " and " + QUERY);
    }
    AccessLevel needed = operation.right().level();
    checkVerb(request, needed != AccessLevel.FULL);
    if (!level.allows(needed)) {
      throw HttpError.forbidden(name + " needs the full token, and this one may only read");
    }
    exchange(
        request,
        state,
        operation.waits() ? 0 : operation.answerBytes(),
        body -> call(operation, request, state, body));
  }

  private static void checkVerb(HttpServerRequest request, boolean takesGet) {
    boolean isPost = request.method().equals(HttpMethod.POST);
    if (!isPost && !(takesGet && request.method().equals(HttpMethod.GET))) {
      throw HttpError.wrongMethod(request, takesGet ? "GET, POST" : "POST");
    } else if (isPost && request.query() != null) {
      throw HttpError.invalid("a POST takes its fields as JSON in the body, and none in the URL");
    }
  }

  private <Q extends Message> Future<Buffer> call(
      Operation<Q, ?> operation,
      HttpServerRequest request,
      HttpConnectionState state,
      RequestBody body) {
    String query = request.query();
    Caller caller = Caller.vouchedFor(tokens.own(), request.connection());
    return context
        .executeBlocking(() -> parse(operation.blankRequest(), query, body.take()), false)
        .map(
            parsed ->
                operation.waits()
                    ? submitWaiting(operation, parsed, caller, state, body)
                    : service.submit(operation, parsed, caller))
        .compose(answer -> Future.fromCompletionStage(answer, context))
        .compose(answer -> context.executeBlocking(() -> MessageJson.write(answer), false));
  }

  /**
   * Such a call holds no room for its answer until it has one, and is given none while the lane is
   * overdrawn.
   */
  private <Q extends Message> CompletionStage<? extends Message> submitWaiting(
      Operation<Q, ?> operation,
      Q request,
      Caller caller,
      HttpConnectionState state,
      RequestBody body) {
    if (operation.waitMillis(request) > 0) {
      state.holdWhileWaiting(operation.waitingBytes(request));
    }
    RequestLane lane = memory.forJson(0, operation.answerBytes());
    RequestLane.Claim room = body.moveTo(lane);
    WaitingCaller port = new WaitingCaller(service.peer().loop(), lane);
    state.whenClosed(port::closed);
    return service
        .submit(operation, request, caller.waitingAt(port, port::isGone))
        .thenApply(
            answer -> {
              room.correct((long) ANSWER_COPIES * answer.getSerializedSize());
              return answer;
            });
  }

  @SuppressWarnings("unchecked") // The builder of a message makes that message's class.
  private static <Q extends Message> Q parse(Q blank, @Nullable String query, byte[] body) {
    byte[] json = query == null ? body : RequestJson.ofQuery(query).getBytes(UTF_8);
    Q request = (Q) RequestJson.read(json, blank.newBuilderForType());
    if (request.getSerializedSize() > Limits.MAX_REQUEST_BYTES) {
      throw HttpError.invalid(Service.tooLarge(request.getSerializedSize()));
    }
    return request;
  }

  private void exchange(
      HttpServerRequest request,
      HttpConnectionState state,
      long answerBytes,
      Function<RequestBody, Future<Buffer>> answer) {
    RequestBody body = new RequestBody(context, request, state, memory, answerBytes);
    state
        .transfer(body::read)
        .compose(
            whole -> {
              state.suspend();
              return answer.apply(body);
            })
        .transform(
            (json, failure) ->
                state.transfer(
                    () ->
                        failure == null
                            ? send(request.response(), json, body)
                            : HttpError.of(failure).send(request, true).mapEmpty()))
        .onComplete(sent -> body.release());
  }

  private Future<Void> send(HttpServerResponse response, Buffer json, RequestBody body) {
    body.holdAnswer(json);
    response
        .putHeader("content-type", HttpError.JSON)
        .putHeader("content-length", "" + json.length());
    return sendFrom(0, response, json, body);
  }

  private Future<Void> sendFrom(
      int at, HttpServerResponse response, Buffer json, RequestBody body) {
    int next = at + SLICE_BYTES;
    if (next >= json.length()) {
      return response.end(json.slice(at, json.length()));
    }
    Promise<Void> rest = Promise.promise();
    response
        .write(json.slice(at, next))
        .onSuccess(written -> body.moved(SLICE_BYTES))
        .onComplete(
            written ->
                context.runOnContext(
                    nothing -> sendFrom(next, response, json, body).onComplete(rest)),
            rest::fail);
    return rest.future();
  }
}
