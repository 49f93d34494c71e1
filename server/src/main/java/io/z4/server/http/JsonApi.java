package io.z4.server.http;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerRequest;
import io.z4.server.access.AccessLevel;
import io.z4.server.grpc.InsideCalls;
import io.z4.server.json.MessageJson;
import io.z4.server.sql.session.SqlEngine;
import java.util.Locale;
import java.util.Map;
import java.util.TreeSet;
import java.util.function.Function;

/**
 * The JSON API. It takes a request's body, has it answered and sends the answer; JSON is read and
 * written on worker threads. Owned by the event loop.
 */
final class JsonApi {
  /** The largest push, in base64. */
  static final int MAX_BODY_BYTES = 6_000_000;

  /** A body, its text, its message, the log's copy, and the answer that repeats it. */
  private static final int COPIES_OF_A_BODY = 6;

  private static final String QUERY = "Query";

  private final Context context;
  private final InsideCalls calls;
  private final SqlEngine sql;
  private final RequestMemoryBudget room;
  private final Map<String, ApiMethod<?>> methods = ApiMethod.byName();

  JsonApi(Context context, InsideCalls calls, SqlEngine sql, long memoryBytes) {
    this.context = context;
    this.calls = calls;
    this.sql = sql;
    room = new RequestMemoryBudget(context, memoryBytes);
  }

  /** Throws a {@link HttpError} for what is wrong before the body. */
  void serve(String name, HttpServerRequest request, AccessLevel level, HttpConnectionState visit) {
    request.response().putHeader("z4-access", level.name().toLowerCase(Locale.ROOT));
    if (name.equals(QUERY)) {
      checkVerb(request, false);
      exchange(
          request,
          visit,
          2L * SqlJson.MAX_BYTES,
          body -> SqlQuery.run(context, sql, body, request, visit));
      return;
    }
    ApiMethod<?> method = methods.get(name);
    if (method == null) {
      throw HttpError.notFound(
          "there is no such method; these are "
              + String.join(", ", new TreeSet<>(methods.keySet()))
              + " and "
              + QUERY);
    }
    AccessLevel needed = calls.neededBy(method.grpc());
    checkVerb(request, needed != AccessLevel.FULL);
    if (!level.allows(needed)) {
      throw HttpError.forbidden(name + " needs the full token, and this one may only read");
    }
    exchange(request, visit, method.answerBytes(), body -> call(method, request, body));
  }

  private static void checkVerb(HttpServerRequest request, boolean takesGet) {
    boolean isPost = request.method().equals(HttpMethod.POST);
    if (!isPost && !(takesGet && request.method().equals(HttpMethod.GET))) {
      throw HttpError.wrongMethod(request, takesGet ? "GET, POST" : "POST");
    } else if (isPost && request.query() != null) {
      throw HttpError.invalid("a POST takes its fields as JSON in the body, and none in the URL");
    }
  }

  private Future<Buffer> call(ApiMethod<?> method, HttpServerRequest request, byte[] body) {
    String query = request.query();
    return context
        .executeBlocking(
            () ->
                method.call(
                    calls, query == null ? body : RequestJson.ofQuery(query).getBytes(UTF_8)),
            false)
        .compose(answer -> Future.fromCompletionStage(answer, context))
        .compose(answer -> context.executeBlocking(() -> MessageJson.write(answer), false));
  }

  private void exchange(
      HttpServerRequest request,
      HttpConnectionState visit,
      long answerBytes,
      Function<byte[], Future<Buffer>> answer) {
    RequestMemoryBudget.Claim claim =
        room.claim(answerBytes + COPIES_OF_A_BODY * bodyBytes(request));
    request.pause();
    visit.whenClosed(claim::abandon);
    claim
        .granted()
        .compose(granted -> visit.transfer(() -> body(request)))
        .compose(
            body -> {
              visit.suspend();
              return answer.apply(body);
            })
        .transform(
            (json, failure) ->
                visit.transfer(
                    () ->
                        failure == null
                            ? request.response().putHeader("content-type", HttpError.JSON).end(json)
                            : HttpError.of(failure).send(request, true).mapEmpty()))
        .onComplete(sent -> claim.release());
  }

  /** The most that the body can have. */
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
