# Turns on TLS. docker/compose adds this file when Z4_TLS_DIR is set: the absolute path of a folder
# with peer.pem, peer.key and ca.pem, which user 10001 can read. docs/security.md makes them.

x-tls: &tls
  environment:
    Z4_TLS_CERT: /etc/z4/tls/peer.pem
    Z4_TLS_KEY: /etc/z4/tls/peer.key
    Z4_TLS_CA: /etc/z4/tls/ca.pem
  # The folder, as a mounted file would not follow a renewal that replaces it.
  volumes:
    - ${Z4_TLS_DIR}:/etc/z4/tls:ro

services:
  peer1: *tls
  peer2: *tls
  peer3: *tls
