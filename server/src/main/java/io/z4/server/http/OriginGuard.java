package io.z4.server.http;

import io.netty.util.NetUtil;
import io.vertx.core.http.HttpServerRequest;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.stream.Stream;

/**
 * Keeps other sites that are open in a user's browser out. Each check throws a {@link HttpError}.
 *
 * <p>Such a site can send requests from its own origin, which the browser then names. It can also
 * point its own DNS name at this peer, and be the same origin; then the {@code Host} gives it away.
 */
final class OriginGuard {
  private final Set<String> names = new HashSet<>();

  private final boolean anyHost;

  /** Another site's page has no token, so any host name may pass where a token is needed. */
  OriginGuard(String advertisedHost, List<String> otherNames, boolean tokenIsNeeded) {
    anyHost = tokenIsNeeded;
    Stream.concat(Stream.of("localhost", advertisedHost), otherNames.stream())
        .map(OriginGuard::normal)
        .forEach(names::add);
  }

  /** Any IP address and any port pass, since no other site can make an address its own. */
  void checkHost(HttpServerRequest request) {
    String header = request.getHeader("host");
    String host = normal(header == null ? "" : header.replaceFirst(":[0-9]*$", ""));
    if (!anyHost
        && !names.contains(host)
        && !NetUtil.isValidIpV4Address(host)
        && !NetUtil.isValidIpV6Address(host)) {
      throw HttpError.forbidden(
          "this peer does not answer to the host name \""
              + HttpError.shortened(host)
              + "\"; use its IP address, or add the name to Z4_HTTP_HOSTS");
    }
  }

  /** A scraper may use any name. A page cannot make its browser leave these headers out. */
  void checkHostOfBrowser(HttpServerRequest request) {
    if (Stream.of("accept-language", "sec-fetch-site", "origin")
        .anyMatch(request.headers()::contains)) {
      checkHost(request);
    }
  }

  void checkOrigin(HttpServerRequest request) {
    String site = request.getHeader("sec-fetch-site");
    String origin = request.getHeader("origin");
    // The scheme is left out, because a proxy may have ended TLS.
    if ((site != null && !site.equals("same-origin") && !site.equals("none"))
        || (origin != null
            && !origin
                .replaceFirst("^https?://", "")
                .equalsIgnoreCase(request.getHeader("host")))) {
      throw HttpError.forbidden(
          "the request comes from another site; a proxy must pass the Host header on as it is");
    }
  }

  private static String normal(String host) {
    return host.toLowerCase(Locale.ROOT).replaceFirst("\\.$", "");
  }
}
