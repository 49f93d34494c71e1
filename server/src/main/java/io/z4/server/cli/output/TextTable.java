package io.z4.server.cli.output;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.StringJoiner;

/** Rows of text in columns. */
public final class TextTable {
  private final List<List<String>> rows = new ArrayList<>();

  public TextTable(Object... headings) {
    add(headings);
  }

  public TextTable add(Object... cells) {
    rows.add(Arrays.stream(cells).map(cell -> Terminal.printable(String.valueOf(cell))).toList());
    return this;
  }

  public static String shortened(String text, int length) {
    return text.length() <= length ? text : text.substring(0, length - 1) + "…";
  }

  @Override
  public String toString() {
    int[] widths = new int[rows.get(0).size()];
    rows.forEach(row -> Arrays.setAll(widths, i -> Math.max(widths[i], row.get(i).length())));
    StringJoiner lines = new StringJoiner("\n");
    for (List<String> row : rows) {
      StringBuilder line = new StringBuilder();
      for (int i = 0; i < widths.length; i++) {
        line.append(row.get(i)).append(" ".repeat(widths[i] + 2 - row.get(i).length()));
      }
      lines.add(line.toString().stripTrailing());
    }
    return lines.toString();
  }
}
