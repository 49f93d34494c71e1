/** What a log entry can ask for, its encoding, and what it can answer. Uses only the model. */
@NullMarked
package io.z4.core.queue.command;

import org.jspecify.annotations.NullMarked;
