/**
 * The HTTP port: probes, metrics, the console's files and its JSON API. It changes tasks only
 * through the service layer.
 */
@NullMarked
package io.z4.server.http;

import org.jspecify.annotations.NullMarked;
