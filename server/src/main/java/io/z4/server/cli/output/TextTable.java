package io.z4.server.cli.output;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.StringJoiner;
import java.util.stream.Collectors;

/** Rows of text in columns. */
public final class TextTable {
  private final List<List<String>> rows = new ArrayList<>();

  public TextTable(Object... headings) {
    add(headings);
  }

  public TextTable add(Object... cells) {
    rows.add(
        Arrays.stream(cells)
            .map(cell -> Terminal.printable(String.valueOf(cell)))
            .collect(Collectors.toCollection(ArrayList::new)));
    return this;
  }

  /** Adds a row with a name and a value, unless the value is empty. */
  public TextTable addUnlessEmpty(String name, String value) {
    return value.isEmpty() ? this : add(name, value);
  }

  /** Leaves out each column from {@code first} on that is empty below its heading. */
  public TextTable dropEmptyColumns(int first) {
    for (int i = rows.get(0).size() - 1; i >= first; i--) {
      int column = i;
      if (rows.stream().skip(1).allMatch(row -> row.get(column).isEmpty())) {
        rows.forEach(row -> row.remove(column));
      }
    }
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
