package io.z4.server.cli.input;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedInputStream;
import java.io.Closeable;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.io.Reader;
import java.nio.charset.Charset;
import java.nio.charset.CharsetDecoder;
import java.nio.charset.CodingErrorAction;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HexFormat;
import org.jspecify.annotations.Nullable;

/** Reads the lines of a text file that are not blank, in any encoding and with any line ends. */
final class TextLines implements Closeable {
  private static final int MAX_LINE_CHARS = 8_000_000;

  /** Marks bytes that cannot be decoded. It is a Unicode noncharacter, so no text contains it. */
  private static final String UNDECODABLE = "\uFFFE";

  private final Charset charset;
  private final Reader reader;
  private final char[] buffer = new char[8192];
  private int position;
  private int filled;
  private boolean afterReturn;
  private long number;

  /** With no {@code encoding}, the first bytes tell UTF-8, UTF-16 and UTF-32 apart. */
  TextLines(Path file, @Nullable Charset encoding) throws IOException {
    InputStream in = new BufferedInputStream(Files.newInputStream(file));
    in.mark(256);
    byte[] start = in.readNBytes(256);
    in.reset();
    charset = encoding == null ? detect(start) : encoding;
    CharsetDecoder decoder = charset.newDecoder().replaceWith(UNDECODABLE);
    decoder.onMalformedInput(CodingErrorAction.REPLACE);
    decoder.onUnmappableCharacter(CodingErrorAction.REPLACE);
    reader = new InputStreamReader(in, decoder);
  }

  private static Charset detect(byte[] start) {
    String hex = HexFormat.of().formatHex(start);
    if (hex.matches("(fffe0000|0000feff).*")) {
      return Charset.forName("UTF-32");
    } else if (hex.matches("(fffe|feff).*")) {
      return StandardCharsets.UTF_16;
    }
    for (int i = 0; i < start.length; i++) {
      if (start[i] == 0) {
        return i % 2 == 0 ? StandardCharsets.UTF_16BE : StandardCharsets.UTF_16LE;
      }
    }
    return UTF_8;
  }

  /** The number of the line that was read last, counted from 1. */
  long number() {
    return number;
  }

  /** Null at the end. Throws {@link IllegalArgumentException} for a line that is not text. */
  @Nullable String next() throws IOException {
    for (String line; (line = read()) != null; ) {
      if (line.contains(UNDECODABLE) || line.indexOf(0) >= 0) {
        throw new IllegalArgumentException(
            "it is not text in "
                + charset
                + "; name the file's encoding, such as --encoding windows-1252");
      }
      // Files that were joined have a byte-order mark each, and old editors end one with Ctrl-Z.
      String text = line.startsWith("\uFEFF") ? line.substring(1) : line;
      if (!text.isBlank() && !text.equals("\u001A")) {
        return text;
      }
    }
    return null;
  }

  private @Nullable String read() throws IOException {
    StringBuilder line = new StringBuilder();
    number++;
    while (position < filled || fill()) {
      char next = buffer[position++];
      boolean endOfCrLf = afterReturn && next == '\n';
      afterReturn = next == '\r';
      if (!endOfCrLf && (next == '\r' || next == '\n')) {
        return line.toString();
      } else if (!endOfCrLf && line.append(next).length() > MAX_LINE_CHARS) {
        throw new IllegalArgumentException("it has over " + MAX_LINE_CHARS + " characters");
      }
    }
    return line.isEmpty() ? null : line.toString();
  }

  private boolean fill() throws IOException {
    position = 0;
    filled = reader.read(buffer);
    return filled > 0;
  }

  @Override
  public void close() throws IOException {
    reader.close();
  }
}
