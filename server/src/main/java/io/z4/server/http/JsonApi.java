package io.z4.server.http;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.protobuf.Message;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerRequest;
import io.z4.protocol.rpc.Limits;
import io.z4.server.access.AccessLevel;
import io.z4.server.access.Tokens;
import io.z4.server.json.MessageJson;
import io.z4.server.routing.Caller;
import io.z4.server.service.Operation;
import io.z4.server.service.Service;
import io.z4.server.service.operations.Operations;
import io.z4.server.sql.session.SqlEngine;
import java.util.Locale;
import java.util.Map;
import java.util.TreeSet;
import java.util.function.Function;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Serves the operations as JSON. It takes a request's body, has it answered and sends the answer.
 * The event loop owns it, and worker threads read and write the JSON.
 */
final class JsonApi {
  /** The size of the largest push, in base64. */
  static final int MAX_BODY_BYTES = 6_000_000;

  /**
   * The copies are the body, its text, its message, the log's entry, and the answer that repeats
   * it.
   */
  private static final int COPIES_OF_A_BODY = 6;

  private static final String QUERY = "Query";

  static final Map<String, Operation<?, ?>> OPERATIONS =
      Operations.ALL.stream()
          .filter(operation -> !operation.isGrpcOnly())
          .collect(Collectors.toUnmodifiableMap(Operation::name, operation -> operation));

  private final Context context;
  private final Service service;
  private final Tokens tokens;
  private final SqlEngine sql;
  private final RequestMemoryBudget memory;

  JsonApi(Context context, Service service, Tokens tokens, SqlEngine sql, long memoryBytes) {
    this.context = context;
    this.service = service;
    this.tokens = tokens;
    this.sql = sql;
    memory = new RequestMemoryBudget(context, memoryBytes);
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
          body -> SqlQuery.run(context, sql, body, request, state));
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
    exchange(request, state, operation.answerBytes(), body -> call(operation, request, body));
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
      Operation<Q, ?> operation, HttpServerRequest request, byte[] body) {
    String query = request.query();
    Caller caller = Caller.vouchedFor(tokens.own(), request.connection());
    return context
        .executeBlocking(() -> parse(operation.blankRequest(), query, body), false)
        .compose(
            parsed ->
                Future.fromCompletionStage(service.submit(operation, parsed, caller), context))
        .compose(answer -> context.executeBlocking(() -> MessageJson.write(answer), false));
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
      Function<byte[], Future<Buffer>> answer) {
    RequestMemoryBudget.Claim claim =
        memory.claim(answerBytes + COPIES_OF_A_BODY * bodyBytes(request));
    request.pause();
    state.whenClosed(claim::abandon);
    claim
        .granted()
        .compose(granted -> state.transfer(() -> body(request)))
        .compose(
            body -> {
              state.suspend();
              return answer.apply(body);
            })
        .transform(
            (json, failure) ->
                state.transfer(
                    () ->
                        failure == null
                            ? request.response().putHeader("content-type", HttpError.JSON).end(json)
                            : HttpError.of(failure).send(request, true).mapEmpty()))
        .onComplete(sent -> claim.release());
  }

  /** Returns the most bytes that the body can have. */
  private static long bodyBytes(HttpServerRequest request) {
    if (request.headers().contains("transfer-encoding")) {
      return MAX_BODY_BYTES;
    }
    String length = request.getHeader("content-length");
    long bytes = length == null ? 0 : Long.parseLong(length.strip());
    if (bytes > MAX_BODY_BYTES) {
      throw tooLarge();
    }
    return bytes;
  }

  private static Future<byte[]> body(HttpServerRequest request) {
    Promise<byte[]> whole = Promise.promise();
    Buffer body = Buffer.buffer();
    request
        .handler(
            chunk -> {
              if (body.length() + chunk.length() <= MAX_BODY_BYTES) {
                body.appendBuffer(chunk);
              } else {
                request.handler(null).endHandler(null);
                whole.tryFail(tooLarge());
              }
            })
        .endHandler(
            nothing -> {
              // The connection may keep its last request, which is not to keep the body.
              request.handler(null).endHandler(null);
              whole.tryComplete(body.getBytes());
            })
        .resume();
    if ("100-continue".equalsIgnoreCase(request.getHeader("expect"))) {
      request.response().writeContinue();
    }
    return whole.future();
  }

  private static HttpError tooLarge() {
    return new HttpError(
        413, "INVALID_ARGUMENT", "the body has over " + MAX_BODY_BYTES + " bytes; send less");
  }
}
