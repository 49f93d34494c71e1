package io.z4.core.queue.model;

import java.util.List;
import org.jspecify.annotations.Nullable;

/** Some of a queue's tasks. {@code next} is null on the last page. */
public record TaskPage(List<Task> tasks, @Nullable TaskCursor next) {}
