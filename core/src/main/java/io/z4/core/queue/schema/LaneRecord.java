package io.z4.core.queue.schema;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.queue.model.Micros;
import org.jspecify.annotations.Nullable;

/** A row in {@link Table#LANES}: the scheduled tasks of one tenant and one priority. */
public final class LaneRecord implements CachedRow {
  public final int queue;
  public final String tenant;
  public final int rank;
  public long tasks;

  /** No task of the lane is due before this time and sequence number. */
  public Place first = new Place(Micros.NEVER, 0);

  /**
   * Its time in {@link #wakeTable}, on the clock that never goes back, or {@link Micros#NEVER} if
   * it is not there.
   */
  public long wakeMicros = Micros.NEVER;

  /**
   * The place of its first task that is due and not ready yet, which a row in {@link Table#ORDER}
   * holds.
   */
  public @Nullable Place marker;

  public LaneRecord(int queue, String tenant, int rank) {
    this.queue = queue;
    this.tenant = tenant;
    this.rank = rank;
  }

  public static LaneRecord decode(byte[] key, byte[] value) {
    ByteReader in = new ByteReader(value);
    LaneRecord lane = new LaneRecord(Keys.queueOf(key), in.text(), Keys.rankOf(key));
    lane.tasks = in.number();
    lane.first = new Place(in.number(), in.number());
    lane.wakeMicros = in.number();
    lane.marker = Place.readIf(in.flag(), in);
    return lane;
  }

  @Override
  public byte[] encode() {
    ByteWriter out =
        first
            .write(new ByteWriter(48).text(tenant).number(tasks))
            .number(wakeMicros)
            .flag(marker != null);
    return (marker == null ? out : marker.write(out)).toArray();
  }

  @Override
  public boolean isEmpty() {
    return tasks == 0;
  }

  public ByteWriter prefix() {
    return Keys.lane(queue, tenant, rank);
  }

  public Table wakeTable() {
    return marker == null ? Table.LANE_TIMES : Table.LATE_LANES;
  }

  public byte[] wakeKey() {
    return Keys.at(queue, wakeMicros).fixed(rank, 2).raw(tenant.getBytes(UTF_8)).toArray();
  }

  /** This key sorts just before the one that the marked task will have, and is no task's key. */
  public byte[] markerKey() {
    Place place = requireNonNull(marker);
    return Keys.justAfter(new Place(place.micros(), place.position() - 1).toKey(prefix()));
  }
}
