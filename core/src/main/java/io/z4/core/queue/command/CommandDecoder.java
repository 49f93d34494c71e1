package io.z4.core.queue.command;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.NewerVersionException;
import io.z4.core.queue.model.Body;
import io.z4.core.queue.model.LeaseTerms;
import io.z4.core.queue.model.PushOptions;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.TaskCursor;
import io.z4.core.queue.model.TaskFilter;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.model.TaskState;
import io.z4.core.queue.model.TenantOverrides;
import java.nio.ByteBuffer;
import java.util.Set;

/** Reads what {@link CommandEncoder} wrote. */
final class CommandDecoder {
  private CommandDecoder() {}

  static Command read(ByteReader in) {
    int kind = in.oneByte();
    return switch (kind) {
      case CommandKind.PUSH -> readPush(in);
      case CommandKind.PUSH_ALL -> new Command.PushAll(in.list(CommandDecoder::readPush));
      case CommandKind.REMOVE -> new Command.Remove(in.text(), TaskId.read(in));
      case CommandKind.LEASE -> new Command.Lease(in.text(), in.count(), in.count());
      case CommandKind.RELEASE ->
          new Command.Release(in.text(), TaskId.read(in), in.number(), in.flag());
      case CommandKind.NACK ->
          new Command.Nack(
              in.text(), TaskId.read(in), in.number(), in.number(), in.oneByte(), in.text());
      case CommandKind.EXTEND ->
          new Command.Extend(in.text(), TaskId.read(in), in.number(), in.number());
      case CommandKind.RESCHEDULE ->
          new Command.Reschedule(in.text(), TaskId.read(in), in.flag() ? in.instant() : null);
      case CommandKind.REDRIVE -> new Command.Redrive(in.text(), TaskId.read(in));
      case CommandKind.SWEEP ->
          new Command.Sweep(in.text(), in.flag(), readStates(in), in.number(), TaskCursor.read(in));
      case CommandKind.ADVANCE -> new Command.Advance(in.text(), in.count());
      case CommandKind.CONFIGURE -> new Command.Configure(in.text(), Setting.read(in));
      case CommandKind.DROP -> new Command.Drop(in.text(), in.number());
      case CommandKind.TAKE_OVER -> new Command.TakeOver(in.fixed(6), in.number());
      case CommandKind.MARK -> new Command.Mark();
      case CommandKind.PUT_SCHEDULE ->
          new Command.ScheduleCommand(
              in.text(),
              new ScheduleChange.Put(Schedule.Rule.read(in), readPush(in), in.flag(), in.number()));
      case CommandKind.PAUSE_SCHEDULE ->
          new Command.ScheduleCommand(in.text(), new ScheduleChange.Pause(in.flag()));
      case CommandKind.FIRE_SCHEDULE ->
          new Command.ScheduleCommand(
              in.text(),
              new ScheduleChange.Fire(in.number(), in.list(ByteReader::number), in.number()));
      case CommandKind.RUN_SCHEDULE ->
          new Command.ScheduleCommand(in.text(), new ScheduleChange.RunNow());
      case CommandKind.RUN_SCHEDULE_ONCE ->
          new Command.ScheduleCommand(in.text(), new ScheduleChange.RunNow(in.text()));
      case CommandKind.DELETE_SCHEDULE ->
          new Command.ScheduleCommand(in.text(), new ScheduleChange.Delete());
      case CommandKind.UNSEND -> new Command.Unsend(in.text(), TaskId.read(in), in.number());
      case CommandKind.DELETE -> new Command.Delete(in.text(), TaskId.read(in));
      case CommandKind.KEYED -> new Command.Keyed(in.text(), (Command.OnTask) read(in));
      case CommandKind.RECEIVE ->
          new Command.Receive(
              in.list(ByteReader::text), in.flag(), in.count(), in.count(), LeaseTerms.read(in));
      case CommandKind.COMPLETE ->
          new Command.Complete(
              in.text(),
              TaskId.read(in),
              in.number(),
              ByteBuffer.wrap(in.sized()),
              in.list(CommandDecoder::readPush));
      case CommandKind.FAIL ->
          new Command.Fail(
              in.text(),
              TaskId.read(in),
              in.number(),
              in.number(),
              in.oneByte(),
              in.text(),
              in.flag());
      case CommandKind.GIVE_BACK ->
          new Command.GiveBack(in.text(), TaskId.read(in), in.number(), in.number());
      case CommandKind.HEARTBEAT ->
          new Command.Heartbeat(
              in.text(), TaskId.read(in), in.number(), in.number(), in.number(), in.text());
      case CommandKind.CANCEL -> new Command.Cancel(in.text(), TaskId.read(in));
      case CommandKind.CONFIGURE_TENANT ->
          new Command.ConfigureTenant(in.text(), in.text(), in.flag(), TenantOverrides.read(in));
      case CommandKind.CANCEL_STAGE ->
          new Command.CancelStage(in.text(), in.number(), TaskCursor.read(in));
      case CommandKind.SETTLE_STAGES -> new Command.SettleStages(in.count());
      case CommandKind.SHED_FINISHED -> new Command.ShedFinished(in.count());
      case CommandKind.SWEEP_2 ->
          new Command.Sweep(
              in.text(),
              Command.Sweep.Action.valueOf(in.text()),
              in.text(),
              readStates(in),
              TaskFilter.read(in),
              in.number(),
              TaskCursor.read(in));
      case CommandKind.CONFIGURE_2 ->
          new Command.Configure(
              in.text(),
              Setting.read(in),
              Set.copyOf(in.list(from -> Setting.ofCode(from.oneByte()))),
              in.flag() ? in.text() : null);
      case CommandKind.DROP_2 -> new Command.Drop(in.text(), in.number(), in.text());
      default -> throw new NewerVersionException("a log entry has command " + kind);
    };
  }

  static Command.Push readPush(ByteReader in) {
    long parts = in.number();
    if ((parts
            & ~(CommandKind.PUSH_HAS_TIME | CommandKind.PUSH_HAS_DELAY | PushOptions.KNOWN_PARTS))
        != 0) {
      throw new NewerVersionException("a log entry has a push with the parts " + parts);
    }
    return new Command.Push(
        in.text(),
        new Body(in.sized()),
        (parts & CommandKind.PUSH_HAS_TIME) == 0 ? null : in.instant(),
        (parts & CommandKind.PUSH_HAS_DELAY) == 0 ? 0 : in.number(),
        PushOptions.read(parts, in));
  }

  private static Set<TaskState> readStates(ByteReader in) {
    return Set.copyOf(in.list(from -> TaskState.ofCode(from.oneByte())));
  }
}
