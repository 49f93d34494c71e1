/**
 * The checker of a test run's history. It knows calls and their outcomes, and nothing of how the
 * cluster was run, so it serves for simulated and for real processes alike.
 */
@NullMarked
package io.z4.core.history;

import org.jspecify.annotations.NullMarked;
