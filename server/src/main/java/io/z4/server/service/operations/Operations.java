package io.z4.server.service.operations;

import io.z4.server.service.Operation;
import java.util.List;
import java.util.stream.Stream;

/** The registry of all operations, which the ports serve. */
public final class Operations {
  public static final List<Operation<?, ?>> ALL =
      Stream.of(
              TaskOperations.ALL,
              WorkOperations.ALL,
              QueueOperations.ALL,
              SettingOperations.ALL,
              ScheduleOperations.ALL,
              ClusterOperations.ALL,
              DigestOperations.ALL,
              SurveyOperations.ALL)
          .flatMap(List::stream)
          .toList();

  private Operations() {}
}
