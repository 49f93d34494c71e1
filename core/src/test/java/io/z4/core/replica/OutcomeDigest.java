package io.z4.core.replica;

import io.z4.core.codec.ByteWriter;
import io.z4.core.queue.command.Outcome;
import io.z4.core.queue.command.Result;
import io.z4.core.queue.model.QueueStatus;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.Task;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.HexFormat;

/**
 * The SHA-256 of a run of outcomes, in the form in which release 1's were recorded. The form must
 * not change. It leaves out the wording of refusals, and wake times, which may differ between
 * peers.
 */
final class OutcomeDigest {
  private final MessageDigest sha;

  OutcomeDigest() {
    try {
      sha = MessageDigest.getInstance("SHA-256");
    } catch (NoSuchAlgorithmException e) {
      throw new IllegalStateException(e);
    }
  }

  void add(Outcome outcome) {
    ByteWriter out = new ByteWriter(1024).number(outcome.proposal());
    out.list(outcome.results(), OutcomeDigest::writeResult);
    out.list(
        outcome.endedLeases(), (ended, to) -> to.text(ended.id().toString()).number(ended.lease()));
    out.list(
        outcome.touched(),
        (touched, to) ->
            writeQueue(touched.queue(), to)
                .flag(touched.queue().exists())
                .number(touched.queue().deliverable()));
    sha.update(out.toArray());
  }

  /** Returns the digest of the outcomes since the last call. */
  String finish() {
    return HexFormat.of().formatHex(sha.digest());
  }

  private static void writeResult(Result result, ByteWriter out) {
    if (result instanceof Result.Pushed pushed) {
      writeTask(pushed.task(), out.oneByte(1));
    } else if (result instanceof Result.Duplicate duplicate) {
      out.oneByte(2).text(duplicate.first().toString());
    } else if (result instanceof Result.PushedAll all) {
      out.oneByte(3).list(all.results(), OutcomeDigest::writeResult);
    } else if (result instanceof Result.Removed removed) {
      out.oneByte(4).flag(removed.existed());
    } else if (result instanceof Result.Leased leased) {
      out.oneByte(5).list(leased.tasks(), OutcomeDigest::writeTask);
    } else if (result instanceof Result.Changed rescheduled) {
      writeTask(rescheduled.task(), out.oneByte(6));
    } else if (result instanceof Result.Swept swept) {
      out.oneByte(7).number(swept.tasks()).number(swept.bound());
      out.text(swept.next() == null ? "" : swept.next().token());
    } else if (result instanceof Result.Configured configured) {
      writeQueue(configured.queue(), out.oneByte(8));
    } else if (result instanceof Result.Scheduled scheduled) {
      out.oneByte(9).text(scheduled.schedule().name()).sized(scheduled.schedule().encode());
      out.number(scheduled.pushed());
    } else if (result instanceof Result.Exhausted) {
      out.oneByte(10);
    } else if (result instanceof Result.Missing) {
      out.oneByte(11);
    } else if (result instanceof Result.Unfinished) {
      out.oneByte(12);
    } else if (result instanceof Result.Done) {
      out.oneByte(13);
    } else {
      throw new AssertionError("release 1 has no result like " + result);
    }
  }

  private static void writeTask(Task task, ByteWriter out) {
    out.text(task.id().toString()).text(task.queue()).text(task.state().name());
    out.text(task.createdAt() + " " + task.scheduleTime() + " " + task.lastRetry());
    out.number(task.attempt()).number(task.lease()).number(task.options().priority());
    out.text(task.options().groupKey()).text(task.lastError());
    task.body().forEachMetadata((key, value) -> out.text(key).text(value));
    byte[] payload = new byte[task.body().payload().remaining()];
    task.body().payload().get(payload);
    out.sized(payload);
  }

  private static ByteWriter writeQueue(QueueStatus queue, ByteWriter out) {
    Setting.write(queue.settings(), out.text(queue.name()));
    out.number(queue.ready()).number(queue.scheduled()).number(queue.leased()).number(queue.dead());
    return out.text(queue.lastScheduled() + " " + queue.lastUnscheduled());
  }
}
