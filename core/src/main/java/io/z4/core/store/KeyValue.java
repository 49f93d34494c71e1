package io.z4.core.store;

import org.jspecify.annotations.Nullable;

/** A key with its value. Among writes, a null value is a deletion. */
@SuppressWarnings("ArrayRecordComponent")
record KeyValue(byte[] key, byte @Nullable [] value) {}
