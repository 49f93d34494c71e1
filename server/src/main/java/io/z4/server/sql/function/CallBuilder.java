package io.z4.server.sql.function;

import io.z4.server.sql.expr.BoundExpr;
import io.z4.server.sql.expr.Casts;
import io.z4.server.sql.expr.Constant;
import io.z4.server.sql.expr.FunctionCall;
import io.z4.server.sql.expr.StatementContext;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.SqlKind;
import io.z4.server.sql.value.SqlType;
import java.util.List;
import java.util.function.UnaryOperator;

/**
 * Builds the expression for one call of a function, from its converted arguments.
 *
 * @param stringType the common type of the arguments that its {@link Signature} marks as strings
 */
record CallBuilder(
    StatementContext context, String name, List<BoundExpr> arguments, SqlType stringType) {
  int count() {
    return arguments.size();
  }

  BoundExpr argument(int index) {
    return arguments.get(index);
  }

  SqlKind kind(int index) {
    return argument(index).kind();
  }

  int scale(int index) {
    return argument(index).type().scale();
  }

  /** An argument that the type of the result depends on, which must be a constant. */
  <T> T constant(int index, Class<T> type, T otherwise) {
    if (index >= arguments.size()) {
      return otherwise;
    }
    Object value = Constant.valueOf(argument(index));
    if (!type.isInstance(value)) {
      throw SqlException.wrongArguments(name);
    }
    return type.cast(value);
  }

  Casts casts() {
    return context.casts();
  }

  CallBuilder with(List<BoundExpr> others) {
    return new CallBuilder(context, name, others, stringType);
  }

  /** The first argument, converted to a type. */
  BoundExpr firstAs(SqlType type) {
    return casts().to(type, argument(0));
  }

  CallBuilder map(UnaryOperator<BoundExpr> conversion) {
    return with(arguments.stream().map(conversion).toList());
  }

  BoundExpr strict(SqlType type, FunctionCall.Computation body) {
    return context.strict(name, type, arguments, body);
  }

  BoundExpr lazy(SqlType type, FunctionCall.Computation body) {
    return context.lazy(name, type, arguments, body);
  }

  BoundExpr volatileCall(SqlType type, FunctionCall.Computation body) {
    return context.impure(FunctionCall.Purity.VOLATILE, name, type, arguments, body);
  }
}
