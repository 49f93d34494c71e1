package io.z4.server.cli.commands;

import com.google.protobuf.Message;
import io.z4.server.cli.input.GlobalFlags;
import io.z4.server.cli.output.TextTable;
import io.z4.server.json.MessageJson;

/** Prints a long list a page at a time: as a table, or as one JSON object a line. */
final class Listing {
  private final GlobalFlags flags;
  private final Object[] headings;
  private TextTable table;
  private boolean empty = true;
  private boolean printed;

  Listing(GlobalFlags flags, Object... headings) {
    this.flags = flags;
    this.headings = headings;
    table = new TextTable(headings);
  }

  void add(Message item, Object... cells) {
    if (flags.json) {
      flags.terminal.println(MessageJson.forCommandLine(item, true));
    } else {
      table.add(cells);
      empty = false;
    }
  }

  /** Prints the page. Returns whether another follows and the output is still being read. */
  boolean endPage(String nextToken) {
    if (!flags.json && !(empty && printed)) {
      flags.terminal.println((printed ? "\n" : "") + table);
    }
    table = new TextTable(headings);
    empty = true;
    printed = true;
    return !nextToken.isEmpty() && !flags.terminal.out().checkError();
  }
}
