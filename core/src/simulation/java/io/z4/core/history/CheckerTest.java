package io.z4.core.history;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.history.Event.Call;
import io.z4.core.history.Event.Fate;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class CheckerTest {
  private static Call at(long millis) {
    return at(millis, Fate.CONFIRMED);
  }

  private static Call at(long millis, Fate fate) {
    return new Call(millis, millis + 1, fate);
  }

  private static Event push(Call call, String content, long dueMicros) {
    return new Event.Push(call, content, "q", dueMicros, "id of " + content);
  }

  /** The time in milliseconds is also the peers' clock and the lease, which runs out 100 later. */
  private static Event delivery(long time, String content, int attempt) {
    Event.Lease lease = new Event.Lease(time, 1, time + 100);
    return new Event.Delivery(at(time), content, "q", "id of " + content, attempt, lease, time);
  }

  /** The follow-up of "job" is "y". */
  private static Event complete(Call call, long lease) {
    return new Event.Complete(
        call, "job", lease, "y", "q", call.fate() == Fate.CONFIRMED ? "id of y" : null);
  }

  /** Adds the deletes with which a run ends. */
  private static List<String> check(Event... events) {
    List<Event> history = new ArrayList<>(List.of(events));
    history.add(new Event.Delete(at(1000), "x"));
    history.add(new Event.Delete(at(1000), "y"));
    return Checker.violations(history);
  }

  @Test
  void confirmedTaskMustNotVanishButOneOfUnknownFateMay() {
    assertThat(check(push(at(0), "sure", 0), push(at(0, Fate.UNKNOWN), "unsure", 0)))
        .containsExactly("sure was lost");
  }

  @Test
  void taskMustComeFromAPushThatWasNotRejected() {
    assertThat(
            check(push(at(0, Fate.REJECTED), "x", 0), delivery(10, "x", 1), delivery(20, "y", 1)))
        .containsExactly("x exists, though it was rejected", "y was never pushed");
  }

  @Test
  void taskHasOneIdOfItsOwn() {
    Event sameId = new Event.Push(at(0), "y", "q", 0, "id of x");
    assertThat(check(push(at(0), "x", 0), sameId, delivery(10, "y", 1)))
        .containsExactly("y has the ids [id of x, id of y]", "the id id of x names x and y");
  }

  @Test
  void taskMustNotComeEarly() {
    assertThat(check(push(at(0), "x", 11), delivery(10, "x", 1))).containsExactly("x came early");
  }

  @Test
  void taskMustNotReturnAfterAConfirmedDelete() {
    Event pushed = push(at(0), "x", 0);
    assertThat(check(pushed, new Event.Delete(at(5), "x"), delivery(10, "x", 1)))
        .containsExactly("x came back at 11");
    assertThat(check(pushed, new Event.Delete(at(5, Fate.UNKNOWN), "x"), delivery(10, "x", 1)))
        .isEmpty();
  }

  @Test
  void secondLeaseNeedsTheFirstToHaveEnded() {
    Event pushed = push(at(0), "x", 0);
    Event first = delivery(10, "x", 1);
    assertThat(check(pushed, first, delivery(20, "x", 2)))
        .containsExactly("x had a second lease while 10 was live");
    assertThat(check(pushed, first, delivery(110, "x", 2))).isEmpty();
    assertThat(check(pushed, first, new Event.Release(at(15), "x", 10), delivery(20, "x", 2)))
        .isEmpty();
  }

  @ParameterizedTest
  @CsvSource({"0, 0, true", "0, 7, true", "7, 7, true", "8, 7, false", "7, 0, false"})
  void laterPushMustNotOvertakeUnlessItMayBeDueFirst(long dueX, long dueY, boolean wrong) {
    assertThat(
            check(
                push(at(0), "x", dueX),
                push(at(5), "y", dueY),
                delivery(10, "y", 1),
                delivery(20, "x", 1)))
        .isEqualTo(wrong ? List.of("y overtook x") : List.of());
  }

  @Test
  void readsMustFitOneMomentOfDeletion() {
    Event pushed = push(at(0), "x", 0);
    Event absent = new Event.Get(at(10), "x", false);
    assertThat(check(pushed, absent)).containsExactly("x was missing at 11, before any delete");
    Event maybeDeleted = new Event.Delete(at(5, Fate.UNKNOWN), "x");
    assertThat(check(pushed, maybeDeleted, absent, new Event.Get(at(20), "x", true)))
        .containsExactly("x came back at 21");
  }

  @Test
  void followUpIsPushedOnceHoweverOftenItsTaskIsCompleted() {
    Event pushed = push(at(0), "job", 0);
    Event leased = delivery(10, "job", 1);
    Event unsure = complete(at(20, Fate.UNKNOWN), 10);
    Event next = delivery(40, "y", 1);
    Event twin =
        new Event.Delivery(at(200), "y", "q", "another id", 1, new Event.Lease(200, 1, 300), 200);

    assertThat(check(pushed, leased, unsure, complete(at(30), 10), next)).isEmpty();
    assertThat(check(pushed, leased, unsure, next, twin))
        .containsExactly("y has the ids [another id, id of y]");
    assertThat(check(pushed, leased, complete(at(20), 10), complete(at(30), 10)))
        .containsExactly("job was completed under the leases [10, 10]");
  }

  @Test
  void taskEndsExactlyIfItsFollowUpIsPushed() {
    Event pushed = push(at(0), "job", 0);
    Event leased = delivery(10, "job", 1);
    Call unsure = at(20, Fate.UNKNOWN);
    Event acked = new Event.Delete(at(300), "job");

    assertThat(check(pushed, leased, new Event.Complete(unsure, "job", 10, "z", "q", null)))
        .containsExactly("z was lost");
    assertThat(
            check(
                pushed,
                leased,
                complete(unsure, 10),
                delivery(40, "y", 1),
                delivery(200, "job", 2),
                acked))
        .containsExactly("job came back at 201");
    assertThat(
            check(pushed, leased, complete(at(20, Fate.REJECTED), 10), delivery(40, "y", 1), acked))
        .containsExactly("y was never pushed");
  }

  @Test
  void completeIsFenced() {
    assertThat(
            check(
                push(at(0), "job", 0),
                delivery(10, "job", 1),
                delivery(200, "job", 2),
                complete(at(210), 10)))
        .containsExactly("job was completed under a lease that was not its last");
  }

  @Test
  void cancelledTaskMustNotBeDelivered() {
    assertThat(check(push(at(0), "x", 0), new Event.Cancel(at(5), "x"), delivery(10, "x", 1)))
        .containsExactly("x came after it was cancelled");
  }

  @Test
  void peersMustAgreeOnLeadersAndStates() {
    assertThat(
            check(
                new Event.Leader(2, "a"),
                new Event.Leader(2, "b"),
                new Event.State(7, 1, "a"),
                new Event.State(7, 2, "b")))
        .containsExactly("term 2 has the leaders a and b", "at index 7, replicas hold 1 and 2");
  }

  @Test
  void serviceMustReturnWithinTheBound() {
    assertThat(check(push(at(0), "x", 0), new Event.Calm(10, 50), push(at(70), "y", 0)))
        .containsExactly("no push was confirmed within 50 ms of the calm at 10");
  }
}
