package io.z4.server.memory;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;

class RequestLaneTest {
  private static final int LIMIT = 1000;

  private final HeapShare share = HeapShare.of(LIMIT);
  private final RequestLane lane = new RequestLane(share);

  private final class Request implements RequestLane.Owner {
    final int needed;
    final RequestLane.Claim claim;
    int arrived;
    boolean whole;
    boolean waits;
    boolean revoked;

    Request(int needed) {
      this.needed = needed;
      claim = lane.claim(needed, this);
    }

    Request send(int bytes) {
      arrived = Math.min(needed, arrived + bytes);
      waits = !(arrived < needed ? claim.holdPart(arrived) : claim.holdWhole(needed));
      whole = arrived == needed && !waits;
      return this;
    }

    @Override
    public void roomGranted() {
      waits = false;
    }

    @Override
    public void roomRevoked() {
      revoked = true;
    }
  }

  private void sweep(int times) {
    for (int i = 0; i < times; i++) {
      lane.sweep();
    }
  }

  @Test
  void requestsThatArriveInAnyOrderAllFinishWithinTheLimit() {
    for (int seed = 0; seed < 300; seed++) {
      Random random = new Random(seed);
      List<Request> open = new ArrayList<>();
      for (int begun = 0; begun < 40 || !open.isEmpty(); ) {
        if (begun < 40 && (open.isEmpty() || random.nextInt(3) == 0)) {
          open.add(new Request(random.nextInt(1, LIMIT + 200)));
          begun++;
        }
        List<Request> able = open.stream().filter(request -> !request.waits).toList();
        assertThat(able).as("seed %d", seed).isNotEmpty();
        // Any request may be broken off, and any may ask again without having been woken.
        List<Request> choice = random.nextInt(10) == 0 ? open : able;
        Request next = choice.get(random.nextInt(choice.size()));
        if (next.whole || random.nextInt(50) == 0) {
          next.claim.release();
          open.remove(next);
        } else {
          next.send(next.waits ? 0 : random.nextInt(1, 300));
        }
        assertThat(share.usedBytes()).isBetween(0L, (long) LIMIT);
      }
      assertThat(share.usedBytes()).isZero();
    }
  }

  @Test
  void whatIsOnlyAnnouncedHoldsUpNobodyAndIsLeftAlone() {
    List<Request> stalled = new ArrayList<>();
    while (stalled.size() < 30) {
      stalled.add(new Request(900).send(1));
    }
    sweep(10);

    assertThat(new Request(900).send(900).whole).isTrue();
    assertThat(stalled).noneMatch(request -> request.revoked);
  }

  @Test
  void aTricklingRequestLosesItsRoomToTheNewestThatWaits() {
    Request trickling = new Request(900).send(800);
    Request older = new Request(900).send(1);
    Request newest = new Request(900).send(1);

    for (int second = 0; second < 3; second++) {
      assertThat(trickling.revoked).isFalse();
      trickling.send(1).claim.moved(1);
      sweep(1);
    }

    assertThat(trickling.revoked).isTrue();
    assertThat(newest.send(899).whole).isTrue();
    assertThat(older.revoked).isFalse();
  }

  @Test
  void aRequestThatKeepsUpOrIsBeingServedKeepsItsRoom() {
    Request arriving = new Request(500).send(400);
    Request served = new Request(500).send(500);
    assertThat(new Request(500).send(1).waits).isTrue();

    for (int second = 0; second < 10; second++) {
      arriving.claim.moved(1 << 20);
      sweep(1);
    }
    assertThat(List.of(arriving, served)).noneMatch(request -> request.revoked);

    served.claim.holdAnswer(500);
    sweep(4);
    assertThat(served.revoked).isTrue();
  }

  @Test
  void smallRequestsOvertakeALargeOneButNotForEver() {
    Request last = new Request(300).send(300);
    Request large = new Request(900).send(900);
    int overtaken = 0;
    for (; large.waits && overtaken < 100; overtaken++) {
      Request next = new Request(300).send(300);
      last.claim.release();
      last = next;
    }

    assertThat(overtaken).isBetween(2, 10);
  }

  @Test
  void aRequestThatIsAloneInItsLaneDoesNotWaitForADrainedPool() {
    HeapShare borrowing = new HeapShare(new HeapShare.Pool(), 100, LIMIT);
    RequestLane starved = new RequestLane(borrowing);

    assertThat(starved.claim(500, new Request(1)).holdWhole(500)).isTrue();
    assertThat(starved.claim(1, new Request(1)).holdWhole(1)).isFalse();
  }
}
