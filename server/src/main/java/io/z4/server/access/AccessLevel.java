package io.z4.server.access;

/** What a caller may do, or what a request needs. Each level includes those before it. */
public enum AccessLevel {
  NONE,
  READ,
  FULL;

  public boolean allows(AccessLevel needed) {
    return compareTo(needed) >= 0;
  }
}
