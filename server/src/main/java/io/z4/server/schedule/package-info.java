/**
 * Works out when schedules fire, and submits their firings. The leader's event loop owns all of it.
 */
@NullMarked
package io.z4.server.schedule;

import org.jspecify.annotations.NullMarked;
