package io.z4.server.cli.commands;

import com.google.protobuf.Message;
import io.z4.server.cli.input.GlobalFlags;
import io.z4.server.cli.output.TextTable;
import io.z4.server.json.MessageJson;
import java.util.function.Supplier;

/** Prints a long list a page at a time: as a table, or as one JSON object a line. */
final class Listing {
  private final GlobalFlags flags;
  private final Object[] headings;
  private int fixedColumns;
  private TextTable table;
  private boolean empty = true;
  private boolean printed;

  Listing(GlobalFlags flags, Object... headings) {
    this.flags = flags;
    this.headings = headings;
    fixedColumns = headings.length;
    table = new TextTable(headings);
  }

  /** The last columns are then shown only on the pages where they are not empty. */
  Listing withOptionalColumns(int count) {
    fixedColumns = headings.length - count;
    return this;
  }

  void add(Message item, Object... cells) {
    addJson(() -> MessageJson.forCommandLine(item, true), cells);
  }

  void addJson(Supplier<String> item, Object... cells) {
    if (flags.json) {
      flags.terminal.println(item.get());
    } else {
      table.add(cells);
      empty = false;
    }
  }

  /** Prints the page. Returns whether another follows and the output is still being read. */
  boolean endPage(String nextToken) {
    if (!flags.json && (!empty || (!printed && nextToken.isEmpty()))) {
      flags.terminal.println((printed ? "\n" : "") + table.dropEmptyColumns(fixedColumns));
      printed = true;
    }
    table = new TextTable(headings);
    empty = true;
    return !nextToken.isEmpty() && !flags.terminal.out().checkError();
  }
}
