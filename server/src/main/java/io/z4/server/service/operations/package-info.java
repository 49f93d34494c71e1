/**
 * The declaration, the checks and the rule of every operation, and the translation between the
 * API's messages and the core's types.
 */
@NullMarked
package io.z4.server.service.operations;

import org.jspecify.annotations.NullMarked;
