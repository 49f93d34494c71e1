package io.z4.server.cli.output;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedOutputStream;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.InputStream;
import java.io.PrintStream;

/** The three streams of a command. Text on them is UTF-8, whatever the locale. */
public record Terminal(InputStream in, PrintStream out, PrintStream err, boolean isInteractive) {
  /** Some JDKs after 21 have a console with no terminal; a question then fails unanswered. */
  @SuppressWarnings("SystemConsoleNull")
  public static Terminal real() {
    var buffered = new BufferedOutputStream(new FileOutputStream(FileDescriptor.out));
    PrintStream out = new PrintStream(buffered, false, UTF_8);
    PrintStream err = new PrintStream(new FileOutputStream(FileDescriptor.err), true, UTF_8);
    return new Terminal(System.in, out, err, System.console() != null);
  }

  public void println(String line) {
    out.println(line);
    out.flush();
  }

  public void warn(String message) {
    err.println("z4t: " + printable(message));
  }

  public int fail(String message, int status) {
    warn(message);
    return status;
  }

  /** Blanks control characters, so that text from users cannot move the cursor or begin a line. */
  public static String printable(String text) {
    return text.replaceAll("\\p{Cc}", " ");
  }
}
