/**
 * The HTTP port: probes, metrics, the console's files and its JSON API. It changes tasks only
 * through the methods of the gRPC port.
 */
@NullMarked
package io.z4.server.http;

import org.jspecify.annotations.NullMarked;
