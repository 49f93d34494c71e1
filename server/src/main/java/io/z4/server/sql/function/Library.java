package io.z4.server.sql.function;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.term.Context;
import io.z4.server.sql.term.FunctionCall;
import io.z4.server.sql.term.Term;
import io.z4.server.sql.value.SqlException;
import io.z4.server.sql.value.SqlType;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;

/**
 * The operators and scalar functions by name. It is filled by its constructor and never changes
 * afterwards. In a definition, names with commas between them are synonyms.
 */
public final class Library {
  private record Definition(Signature signature, Function<Use, Term> binder) {}

  private final Map<String, Definition> definitions = new HashMap<>();

  public Library() {
    Logic.addTo(this);
    Comparisons.addTo(this);
    Arithmetic.addTo(this);
    MathFunctions.addTo(this);
    CastFunctions.addTo(this);
    StringFunctions.addTo(this);
    Searches.addTo(this);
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
  public Term call(Context context, String name, List<Term> arguments) {
    Definition definition = definitions.get(name);
    if (definition == null) {
      throw new SqlException(
          ErrorCode.SP_DOES_NOT_EXIST, "FUNCTION " + name + " does not exist in z4");
    }
    return definition.binder().apply(definition.signature().apply(context, name, arguments));
  }

  /** See {@link Signature} for the letters of {@code signature}. */
  void define(String names, String signature, Function<Use, Term> binder) {
    for (String name : names.split(", ", -1)) {
      if (definitions.put(name, new Definition(new Signature(signature), binder)) != null) {
        throw new IllegalStateException(name + " is defined twice");
      }
    }
  }

  /** A function of one type that is NULL if any argument is. */
  void strict(String names, String signature, SqlType type, FunctionCall.Body body) {
    define(names, signature, use -> use.strict(type, body));
  }

  /** As {@link #strict}, for a function that gives the same type of string that it takes. */
  void string(String names, String signature, FunctionCall.Body body) {
    define(names, signature, use -> use.strict(use.stringType(), body));
  }

  /** A function of one type that evaluates only the arguments that it asks for. */
  void lazy(String names, String signature, SqlType type, FunctionCall.Body body) {
    define(names, signature, use -> use.lazy(type, body));
  }
}
