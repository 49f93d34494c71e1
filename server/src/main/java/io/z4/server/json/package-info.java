/** Writes protobuf messages as JSON, for HTTP and {@code z4t}. It uses no other z4 package. */
@NullMarked
package io.z4.server.json;

import org.jspecify.annotations.NullMarked;
