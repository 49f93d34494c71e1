package io.z4.protocol.mysql;

/**
 * What a client says of itself in the handshake.
 *
 * @param database empty if it names none
 */
public record Login(
    Capabilities capabilities, ClientCharset charset, String user, String database) {}
