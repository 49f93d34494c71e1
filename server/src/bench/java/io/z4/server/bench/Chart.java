package io.z4.server.bench;

import java.util.Collections;
import java.util.Locale;
import java.util.Map;

/** A bar chart as SVG. */
final class Chart {
  private static final int ROW_PIXELS = 34;

  private Chart() {}

  static String of(Map<String, Double> tasksPerSecond) {
    double top = Collections.max(tasksPerSecond.values());
    StringBuilder bars = new StringBuilder();
    int y = 44;
    for (Map.Entry<String, Double> bar : tasksPerSecond.entrySet()) {
      double width = 380 * bar.getValue() / top;
      bars.append(
          String.format(
              Locale.ROOT,
              """
              <g transform="translate(250 %d)"><text x="-10" y="17" text-anchor="end">%s</text>\
              <rect width="%.0f" height="24" fill="%s"/><text x="%.0f" y="17">%,.0f</text></g>
              """,
              y,
              bar.getKey(),
              width,
              bar.getKey().startsWith("z4") ? "#2563eb" : "#9ca3af",
              width + 8,
              bar.getValue()));
      y += ROW_PIXELS;
    }
    return """
    <svg xmlns="http://www.w3.org/2000/svg" width="720" height="%d" font-family="sans-serif" font-size="14">
    <rect width="100%%" height="100%%" fill="white"/>
    <text x="16" y="26" font-weight="bold">Tasks a second, confirmed, delivered and acked; three peers on 2 cores</text>
    %s</svg>
    """
        .formatted(y + 4, bars);
  }
}
