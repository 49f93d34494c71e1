package io.z4.server.cli.input;

import io.z4.protocol.TaskFilter;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Option;

/** The flags that select among a queue's tasks. */
public final class FilterFlags {
  @Option(
      names = "--tenant",
      paramLabel = "NAME",
      description = "Only this tenant's; '' means those without one.")
  @Nullable String tenant;

  @Option(
      names = "--stage",
      paramLabel = "NAME",
      converter = NotEmpty.class,
      description = "Only the members of this stage.")
  String stage = "";

  @Option(
      names = "--group",
      paramLabel = "KEY",
      converter = NotEmpty.class,
      description = "Only those of this group.")
  String group = "";

  @Option(
      names = {"-m", "--metadata"},
      paramLabel = "KEY=VALUE",
      description = "Only those with this pair. May be repeated.")
  Map<String, String> metadata = new LinkedHashMap<>();

  @Option(
      names = "--error-contains",
      paramLabel = "TEXT",
      converter = NotEmpty.class,
      description = "Only those with this in their last error.")
  String error = "";

  @Option(
      names = "--payload-contains",
      paramLabel = "TEXT",
      converter = NotEmpty.class,
      description = "Only those with this in their payload.")
  String payload = "";

  /** Refuses an empty value, which an unset shell variable gives, and which would select all. */
  public static final class NotEmpty implements CommandLine.ITypeConverter<String> {
    @Override
    public String convert(String text) {
      if (text.isEmpty()) {
        throw new CommandLine.TypeConversionException("it is empty");
      }
      return text;
    }
  }

  /** It is empty if no flag was given, so that the request also suits a cluster of version 1. */
  public Optional<TaskFilter> filter() {
    TaskFilter.Builder filter =
        TaskFilter.newBuilder()
            .setStage(stage)
            .setGroupKey(group)
            .putAllMetadata(metadata)
            .setErrorContains(error)
            .setPayloadContains(payload);
    if (tenant != null) {
      filter.setTenant(tenant);
    }
    return Optional.of(filter.build()).filter(built -> built.getSerializedSize() > 0);
  }
}
