package io.z4.server.sql.function;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.expr.Args;
import io.z4.server.sql.expr.BoundExpr;
import io.z4.server.sql.expr.FunctionCall.Computation;
import io.z4.server.sql.expr.StatementContext;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.SqlType;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.function.ToLongFunction;

/**
 * The operators and scalar functions by name. It is filled by its constructor and never changes
 * afterwards. In a definition, names with commas between them are synonyms.
 */
public final class FunctionRegistry {
  private record Registration(Signature signature, Function<CallBuilder, BoundExpr> binder) {}

  private final Map<String, Registration> definitions = new HashMap<>();

  public FunctionRegistry() {
    Logic.addTo(this);
    Comparisons.addTo(this);
    Arithmetic.addTo(this);
    MathFunctions.addTo(this);
    CastFunctions.addTo(this);
    StringFunctions.addTo(this);
    StringSearches.addTo(this);
    Regexps.addTo(this);
    Encodings.addTo(this);
    DateFunctions.addTo(this);
    DateArithmetic.addTo(this);
    DateFormats.addTo(this);
    JsonFunctions.addTo(this);
    JsonSearches.addTo(this);
    JsonEdits.addTo(this);
    SessionFunctions.addTo(this);
  }

  public Set<String> names() {
    return Set.copyOf(definitions.keySet());
  }

  /** {@code name} is in upper case. */
  public BoundExpr call(StatementContext context, String name, List<BoundExpr> arguments) {
    Registration definition = definitions.get(name);
    if (definition == null) {
      throw new SqlException(
          ErrorCode.SP_DOES_NOT_EXIST, "FUNCTION " + name + " does not exist in z4");
    }
    return definition.binder().apply(definition.signature().apply(context, name, arguments));
  }

  /** See {@link Signature} for the letters of {@code signature}. */
  void define(String names, String signature, Function<CallBuilder, BoundExpr> binder) {
    for (String name : names.split(", ", -1)) {
      if (definitions.put(name, new Registration(new Signature(signature), binder)) != null) {
        throw new IllegalStateException(name + " is defined twice");
      }
    }
  }

  /** A function of one type that is NULL if any argument is. */
  void strict(String names, String signature, SqlType type, Computation body) {
    define(names, signature, call -> call.strict(type, body));
  }

  /** As {@link #strict}, for a function whose type depends on its arguments. */
  void typed(
      String names, String signature, Function<CallBuilder, SqlType> type, Computation body) {
    define(names, signature, call -> call.strict(type.apply(call), body));
  }

  /** As {@link #strict}, for a function that always gives an integer. */
  void integer(String names, String signature, ToLongFunction<Args> body) {
    strict(names, signature, SqlType.INTEGER, body::applyAsLong);
  }

  /** As {@link #strict}, for a function that is true or false. */
  void condition(String names, String signature, Predicate<Args> body) {
    strict(names, signature, SqlType.BOOLEAN, a -> Logic.truth(body.test(a)));
  }

  /** As {@link #strict}, for a function that gives the same type of string that it takes. */
  void string(String names, String signature, Computation body) {
    define(names, signature, call -> call.strict(call.stringType(), body));
  }

  /** As {@link #string}, for a function that evaluates only the arguments that it asks for. */
  void lazyString(String names, String signature, Computation body) {
    define(names, signature, call -> call.lazy(call.stringType(), body));
  }

  /** A function of one type that evaluates only the arguments that it asks for. */
  void lazy(String names, String signature, SqlType type, Computation body) {
    define(names, signature, call -> call.lazy(type, body));
  }
}
