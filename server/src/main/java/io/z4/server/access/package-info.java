/**
 * Authentication: the tokens, the cluster secret and the certificates, which every port shares. It
 * reads their files, and bounds the connections that have not authenticated.
 */
@NullMarked
package io.z4.server.access;

import org.jspecify.annotations.NullMarked;
