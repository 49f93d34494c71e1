package io.z4.server.config;

import io.z4.core.raft.StartException;
import io.z4.core.raft.cluster.Endpoint;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Reads typed values from environment variables. A bad one causes a {@link StartException}. */
final class Variables {
  private static final Pattern SIZE = Pattern.compile("(?i)([0-9]{1,15})\\s*(?:([kmg])i?b?|b)?");

  private final Map<String, String> environment;

  Variables(Map<String, String> environment) {
    this.environment = environment;
  }

  /** Null if it is unset or blank. */
  @Nullable String text(String name) {
    String value = environment.getOrDefault(name, "").strip();
    return value.isEmpty() ? null : value;
  }

  boolean flag(String name) {
    String value = text(name);
    return switch (value == null ? "false" : value.toLowerCase(Locale.ROOT)) {
      case "true", "t", "1", "yes" -> true;
      case "false", "f", "0", "no" -> false;
      default -> throw bad(name, "true or false");
    };
  }

  int port(String name, int fallback) {
    return (int) number(name, fallback, 1, 65_535, "a port");
  }

  long number(String name, long fallback, long min, long max, String what) {
    String value = text(name);
    if (value == null) {
      return fallback;
    }
    if (!value.matches("[0-9]{1,18}")
        || Long.parseLong(value) < min
        || Long.parseLong(value) > max) {
      throw bad(name, what + " from " + min + " to " + max);
    }
    return Long.parseLong(value);
  }

  /** Reads a number of seconds, from one to a year's, and returns it in milliseconds. */
  long secondsAsMillis(String name, long fallbackMillis) {
    return 1000 * number(name, fallbackMillis / 1000, 1, 365 * 86_400, "a number of seconds");
  }

  /** Reads a number of bytes, or a size such as {@code 64MiB}. Units are powers of 1024. */
  long bytes(String name, long fallback, long min, long max) {
    String value = text(name);
    if (value == null) {
      return fallback;
    }
    Matcher size = SIZE.matcher(value);
    if (size.matches()) {
      String unit = size.group(2);
      int shift = unit == null ? 0 : 10 * (1 + "kmg".indexOf(unit.toLowerCase(Locale.ROOT)));
      long count = Long.parseLong(size.group(1));
      if (count <= max >> shift && count << shift >= min) {
        return count << shift;
      }
    }
    throw bad(name, "a size from " + min + " to " + max + " bytes, such as 64MiB");
  }

  List<Endpoint> endpoints(String name) {
    String value = text(name);
    List<Endpoint> endpoints = new ArrayList<>();
    for (String item : value == null ? new String[0] : value.split("[,\\s]+", -1)) {
      Endpoint endpoint = Endpoint.parse(item);
      if (endpoint != null) {
        endpoints.add(endpoint);
      } else if (!item.isEmpty()) {
        throw bad(name, "host:port");
      }
    }
    return endpoints;
  }

  List<String> hostNames(String name) {
    String value = text(name);
    if (value != null && !value.matches("[\\w.,\\s-]+")) {
      throw bad(name, "a list of host names, without schemes or ports");
    }
    return value == null ? List.of() : List.of(value.split("[,\\s]+", 0));
  }

  StartException bad(String name, String expected) {
    String shown = String.valueOf(text(name)).replaceAll("\\p{Cc}", "?");
    return new StartException(name + " is \"" + shown + "\", and must be " + expected);
  }
}
