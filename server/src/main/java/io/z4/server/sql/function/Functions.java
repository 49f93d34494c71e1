package io.z4.server.sql.function;

import io.z4.protocol.mysql.ErrorCode;
import io.z4.server.sql.term.Context;
import io.z4.server.sql.term.Term;
import io.z4.server.sql.value.SqlException;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** The operators and scalar functions by name. Immutable. */
public final class Functions {
  private final Map<String, Library.Definition> definitions;

  public Functions() {
    Library library = new Library();
    Logic.addTo(library);
    Comparisons.addTo(library);
    Arithmetic.addTo(library);
    MathFunctions.addTo(library);
    CastFunctions.addTo(library);
    StringFunctions.addTo(library);
    Searches.addTo(library);
    Regexps.addTo(library);
    Encodings.addTo(library);
    DateFunctions.addTo(library);
    DateArithmetic.addTo(library);
    DateFormats.addTo(library);
    JsonFunctions.addTo(library);
    JsonSearches.addTo(library);
    JsonEdits.addTo(library);
    SessionFunctions.addTo(library);
    definitions = library.definitions();
  }

  public Set<String> names() {
    return definitions.keySet();
  }

  /** {@code name} is in upper case. */
  public Term call(Context context, String name, List<Term> arguments) {
    Library.Definition definition = definitions.get(name);
    if (definition == null) {
      throw new SqlException(
          ErrorCode.SP_DOES_NOT_EXIST, "FUNCTION " + name + " does not exist in z4");
    }
    return definition.binder().bind(definition.signature().apply(context, name, arguments));
  }
}
