package io.z4.server.sql.function;

import io.z4.server.sql.term.Casts;
import io.z4.server.sql.term.Constant;
import io.z4.server.sql.term.Context;
import io.z4.server.sql.term.FunctionCall;
import io.z4.server.sql.term.Term;
import io.z4.server.sql.value.Kind;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.SqlType;
import java.util.List;
import java.util.function.UnaryOperator;

/**
 * A function in one place of a statement, with its arguments converted.
 *
 * @param stringType the common type of the arguments that its {@link Signature} marks as strings
 */
record Use(Context context, String name, List<Term> arguments, SqlType stringType) {
  Term argument(int index) {
    return arguments.get(index);
  }

  Kind kind(int index) {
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
    return new Casts(context);
  }

  Use with(List<Term> others) {
    return new Use(context, name, others, stringType);
  }

  Use map(UnaryOperator<Term> conversion) {
    return with(arguments.stream().map(conversion).toList());
  }

  Term strict(SqlType type, FunctionCall.Body body) {
    return context.strict(name, type, arguments, body);
  }

  Term lazy(SqlType type, FunctionCall.Body body) {
    return context.lazy(name, type, arguments, body);
  }

  Term changing(SqlType type, FunctionCall.Body body) {
    return context.impure(FunctionCall.Purity.VOLATILE, name, type, arguments, body);
  }
}
