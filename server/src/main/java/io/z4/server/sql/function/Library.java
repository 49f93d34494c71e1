package io.z4.server.sql.function;

import io.z4.server.sql.term.FunctionCall;
import io.z4.server.sql.term.Term;
import io.z4.server.sql.value.SqlType;
import java.util.HashMap;
import java.util.Map;

/** Gathers the definitions of functions. Where names are given with commas, they are synonyms. */
final class Library {
  /** Makes the term for a use of a function. */
  @FunctionalInterface
  interface Binder {
    Term bind(Use use);
  }

  record Definition(Signature signature, Binder binder) {}

  private final Map<String, Definition> definitions = new HashMap<>();

  /** See {@link Signature} for the letters of {@code signature}. */
  void define(String names, String signature, Binder binder) {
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

  Map<String, Definition> definitions() {
    return Map.copyOf(definitions);
  }
}
