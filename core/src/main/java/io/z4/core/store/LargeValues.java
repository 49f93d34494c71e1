package io.z4.core.store;

import static io.z4.core.store.XodusFile.PAGE_BYTES;

import java.nio.ByteBuffer;
import jetbrains.exodus.ArrayByteIterable;
import jetbrains.exodus.ByteIterable;
import jetbrains.exodus.FixedLengthByteIterable;
import jetbrains.exodus.env.EnvironmentImpl;
import jetbrains.exodus.env.ReadWriteTransaction;
import jetbrains.exodus.env.TransactionalExecutable;
import jetbrains.exodus.log.BlockByteIterator;
import jetbrains.exodus.log.ByteIterableWithAddress;
import jetbrains.exodus.log.CompressedUnsignedLongByteIterable;
import jetbrains.exodus.log.NullLoggable;
import jetbrains.exodus.log.RandomAccessLoggable;
import jetbrains.exodus.tree.btree.BTreeBase;

/**
 * Reads and moves the large values of B-trees in one piece. Xodus would copy them byte by byte,
 * through a cache that is better kept for its trees. Thread-safe.
 */
record LargeValues(EnvironmentImpl environment, XodusFolder files) {
  private static final int MIN_BYTES = PAGE_BYTES;

  /** A file with more small records than this is left to Xodus. */
  private static final int MAX_SMALL_RECORDS = 1000;

  /** Returns the bytes of any value that Xodus has found. */
  ByteBuffer bytesOf(ByteIterable value) {
    long address = addressOf(value);
    int length = value.getLength();
    if (address >= 0 && length >= MIN_BYTES) {
      return files.read(address, length);
    } else if (address >= 0 && length > 0 && value.iterator() instanceof BlockByteIterator pages) {
      byte[] bytes = new byte[length];
      int inFirstPage = Math.min(length, PAGE_BYTES - (int) (address % PAGE_BYTES));
      pages.nextBytes(bytes, 0, inFirstPage);
      if (inFirstPage < length) {
        pages.nextBytes(bytes, inFirstPage, length - inFirstPage);
      }
      return ByteBuffer.wrap(bytes);
    }
    return ByteBuffer.wrap(value.getBytesUnsafe(), 0, length);
  }

  /** Returns -1 unless the value lies in a file, and Xodus has not copied it. */
  private static long addressOf(ByteIterable value) {
    return value instanceof FixedLengthByteIterable part
            && part.getSource() instanceof ByteIterableWithAddress source
        ? source.getDataAddress() + part.getOffset()
        : -1;
  }

  /**
   * Runs a write transaction, and takes what it wrote out of Xodus's cache, unless that is little.
   * Pages that merely pass through the cache displace useful ones, and make Java's collections
   * slow.
   */
  void writeUncached(TransactionalExecutable writes) {
    long[] start = {0};
    environment.executeInExclusiveTransaction(
        transaction -> {
          start[0] = transaction.getHighAddress();
          writes.execute(transaction);
        });
    long from = start[0];
    long end = environment.getLog().getHighAddress();
    for (long at = from - from % XodusFile.PAGE_BYTES; end - at > 32 * XodusFile.PAGE_BYTES; ) {
      long offset = at % XodusEnvironment.FILE_BYTES;
      environment.getLog().clearFileFromLogCache(at - offset, offset);
      at += XodusEnvironment.FILE_BYTES - offset;
    }
  }

  /** Writes a full file's live large values again, so that Xodus has little left to clean. */
  void moveOutOf(long fileAddress) {
    writeUncached(
        transaction -> {
          int smallRecords = 0;
          for (long at = fileAddress; at < fileAddress + XodusEnvironment.FILE_BYTES; ) {
            RandomAccessLoggable record = environment.getLog().read(at);
            if (NullLoggable.isNullLoggable(record) || smallRecords > MAX_SMALL_RECORDS) {
              break;
            }
            if (record.getType() == BTreeBase.LEAF && record.getDataLength() > MIN_BYTES) {
              moveIfLive(record, (ReadWriteTransaction) transaction);
            } else {
              smallRecords++;
            }
            at += record.length();
          }
        });
  }

  /** A leaf is the length of its key, the key and the value. */
  private void moveIfLive(RandomAccessLoggable leaf, ReadWriteTransaction transaction) {
    int keyBytes = leaf.getData().getCompressedUnsignedInt();
    int keyStart = CompressedUnsignedLongByteIterable.getCompressedSize(keyBytes);
    ByteIterable key =
        new ArrayByteIterable(
            leaf.getData().subIterable(keyStart, keyBytes).getBytesUnsafe(), keyBytes);
    jetbrains.exodus.env.Store store = transaction.openStoreByStructureId(leaf.getStructureId());
    ByteIterable value = store.get(transaction, key);
    if (value != null
        && addressOf(value) == leaf.getData().getDataAddress() + keyStart + keyBytes) {
      byte[] bytes = new byte[value.getLength()];
      bytesOf(value).get(bytes);
      store.put(transaction, key, new ArrayByteIterable(bytes));
    }
  }
}
