package io.z4.server.sql.function;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.expr.Args;
import io.z4.server.sql.expr.BoundExpr;
import io.z4.server.sql.expr.Casts;
import io.z4.server.sql.expr.StatementContext;
import io.z4.server.sql.limit.MemoryAccount;
import io.z4.server.sql.syntax.Expr;
import io.z4.server.sql.value.RowKey;
import io.z4.server.sql.value.SqlKind;
import io.z4.server.sql.value.SqlType;
import io.z4.server.sql.value.Values;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.TreeSet;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** GROUP_CONCAT. It keeps only the strings that can still fit {@code group_concat_max_len}. */
final class GroupConcat implements Accumulator {
  @SuppressWarnings("ArrayRecordComponent") // Only a comparator compares them.
  private record Piece(@Nullable Object[] values, long number) {
    String text() {
      return (String) requireNonNull(values[0]);
    }
  }

  private record Settings(
      StatementContext context, SqlKind kind, String separator, long maxBytes) {}

  private final Settings settings;
  private final MemoryAccount memory;
  private final TreeSet<Piece> pieces;
  private long count;
  private long characters;

  private GroupConcat(Settings settings, Comparator<Piece> order, MemoryAccount memory) {
    this.settings = settings;
    this.memory = memory;
    pieces = new TreeSet<>(order.thenComparingLong(Piece::number));
  }

  /** The aggregate's arguments are the string and then the keys of the order. */
  static AggregateCall of(
      StatementContext context, Expr.Aggregate call, List<BoundExpr> parts, List<BoundExpr> order) {
    Casts casts = context.casts();
    SqlType type = SqlType.commonString(parts.stream().map(BoundExpr::type).toList());
    List<BoundExpr> strings = parts.stream().map(part -> casts.toKindOf(type, part)).toList();
    List<BoundExpr> arguments = new ArrayList<>();
    arguments.add(context.strict("JOIN", type, strings, GroupConcat::join));
    order.forEach(key -> arguments.add(casts.key(key)));
    List<Boolean> descending = call.order().stream().map(Expr.Order::descending).toList();
    Comparator<Piece> byKeys = Comparator.comparing(Piece::values, RowKey.order(1, descending));
    String separator =
        type.kind() == SqlKind.BINARY
            ? Values.binary(call.separator().getBytes(UTF_8))
            : call.separator();
    long maxBytes =
        (Long) requireNonNull(context.session().variable("group_concat_max_len").value());
    Settings settings = new Settings(context, type.kind(), separator, maxBytes);
    String name = "GROUP_CONCAT " + descending + separator;
    return new AggregateCall(
        name, type, arguments, memory -> new GroupConcat(settings, byKeys, memory));
  }

  @Override
  public void add(@Nullable Object[] values) {
    if (values[0] == null) {
      return;
    }
    Piece piece = new Piece(values, count++);
    pieces.add(piece);
    memory.charge(heapBytes(piece));
    characters += length(piece);
    while (characters - length(pieces.last()) - settings.separator.length() > settings.maxBytes) {
      Piece dropped = requireNonNull(pieces.pollLast());
      characters -= length(dropped);
      memory.release(heapBytes(dropped));
    }
  }

  @Override
  public @Nullable Object result() {
    if (pieces.isEmpty()) {
      return null;
    }
    String joined =
        pieces.stream().map(Piece::text).collect(Collectors.joining(settings.separator));
    byte[] bytes =
        settings.kind == SqlKind.BINARY ? Values.bytesOf(joined) : joined.getBytes(UTF_8);
    if (bytes.length <= settings.maxBytes) {
      return joined;
    }
    settings.context.warn(
        ErrorCode.CUT_VALUE_GROUP_CONCAT,
        "A row was cut by GROUP_CONCAT(); raise group_concat_max_len");
    int end = (int) settings.maxBytes;
    if (settings.kind == SqlKind.BINARY) {
      return joined.substring(0, end);
    }
    while ((bytes[end] & 0xC0) == 0x80) {
      end--;
    }
    return new String(bytes, 0, end, UTF_8);
  }

  private static String join(Args a) {
    return IntStream.range(0, a.count()).mapToObj(a::text).collect(Collectors.joining());
  }

  private long length(Piece piece) {
    return piece.text().length() + (long) settings.separator.length();
  }

  /** The heap of a piece, with its share of the result and of the copy that measures the result. */
  private long heapBytes(Piece piece) {
    return 64 + Values.rowBytes(piece.values) + 4 * length(piece);
  }
}
