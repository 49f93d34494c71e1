/**
 * How an operation is declared and served. The ports call it with requests, and it knows none of
 * their protocols. The leader's event loop owns all of it.
 */
@NullMarked
package io.z4.server.service;

import org.jspecify.annotations.NullMarked;
