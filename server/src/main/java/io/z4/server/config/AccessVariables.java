package io.z4.server.config;

import io.z4.core.raft.StartException;
import io.z4.server.access.Access;
import io.z4.server.access.Certificates;
import io.z4.server.access.Secret;
import io.z4.server.access.SettingFile;
import io.z4.server.access.Tokens;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/** Reads the variables of docs/security.md, and the files that they name. */
final class AccessVariables {
  private AccessVariables() {}

  /** Throws {@link StartException}, whose message shows no secret. */
  static Access read(Variables variables) {
    return new Access(
        new Tokens(secret(variables, "Z4_AUTH_TOKEN"), secret(variables, "Z4_READ_TOKEN")),
        secret(variables, "Z4_CLUSTER_SECRET"),
        certificates(variables));
  }

  private static @Nullable Secret secret(Variables variables, String name) {
    String text = variables.text(name);
    SettingFile file = file(variables, name + "_FILE");
    if (file == null) {
      return text == null ? null : Secret.of(name, text);
    } else if (text != null) {
      throw new StartException(name + " and " + file.variable() + " are both set; keep one");
    }
    return Secret.in(file);
  }

  private static @Nullable Certificates certificates(Variables variables) {
    SettingFile certificate = file(variables, "Z4_TLS_CERT");
    SettingFile key = file(variables, "Z4_TLS_KEY");
    SettingFile ca = file(variables, "Z4_TLS_CA");
    if (certificate != null && key != null && ca != null) {
      return new Certificates(certificate, key, ca);
    } else if (certificate == null && key == null && ca == null) {
      return null;
    }
    String missing = certificate == null ? "CERT" : key == null ? "KEY" : "CA";
    throw new StartException(
        "Z4_TLS_" + missing + " is not set; TLS needs Z4_TLS_CERT, Z4_TLS_KEY and Z4_TLS_CA");
  }

  private static @Nullable SettingFile file(Variables variables, String name) {
    String text = variables.text(name);
    try {
      return text == null ? null : new SettingFile(name, Path.of(text));
    } catch (InvalidPathException e) {
      throw new StartException(name + " must be a path that the locale can encode");
    }
  }
}
