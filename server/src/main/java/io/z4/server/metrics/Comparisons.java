package io.z4.server.metrics;

import java.util.Map;
import java.util.Set;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * What this peer's comparisons of the replicas have found. Owned by the leader's event loop; the
 * gauges read it from any thread.
 */
public final class Comparisons {
  private static final Logger LOG = LoggerFactory.getLogger(Comparisons.class);

  private int underWay;
  private long lastFollowedTerm;
  private volatile boolean differ;
  private volatile long lastCompleteMillis;

  public void began() {
    underWay++;
  }

  public void ended() {
    underWay--;
  }

  public boolean isUnderWay() {
    return underWay > 0;
  }

  /**
   * Takes the digests at one entry. A member that gave none neither makes a difference nor ends
   * one.
   *
   * @param digests by member id
   */
  public void record(long index, Map<String, String> digests, int members) {
    boolean complete = digests.size() == members;
    if (Set.copyOf(digests.values()).size() > 1) {
      LOG.error("The replicas differ at entry {}; see z4t compare. Digests: {}", index, digests);
      differ = true;
    } else if (complete) {
      differ = false;
    }
    if (complete) {
      lastCompleteMillis = System.currentTimeMillis();
    }
  }

  /**
   * Forgets a difference after a whole interval under one other leader, which has then had its own
   * turn to compare.
   *
   * @param followedTerm the term of the leader that this peer follows now, or 0 if it follows none
   */
  public void intervalEnded(long followedTerm) {
    if (followedTerm != 0 && followedTerm == lastFollowedTerm) {
      forgetDifference();
    }
    lastFollowedTerm = followedTerm;
  }

  public void forgetDifference() {
    differ = false;
  }

  boolean differ() {
    return differ;
  }

  long lastCompleteMillis() {
    return lastCompleteMillis;
  }
}
