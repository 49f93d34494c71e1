/** The HTTP port: metrics and health probes. It only reads. */
@NullMarked
package io.z4.server.http;

import org.jspecify.annotations.NullMarked;
