package io.z4.core.queue.command;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.codec.NewerVersionException;
import io.z4.core.queue.model.Body;
import io.z4.core.queue.model.PushOptions;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.TaskCursor;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.model.TaskState;
import java.time.Instant;
import java.util.Set;
import java.util.TreeSet;

/** Encodes a command for the log as its kind followed by its fields. Kinds never change. */
public record CommandCodec(ByteWriter out) implements Command.Handler<ByteWriter> {
  private static final int PUSH = 1;
  private static final int REMOVE = 2;
  private static final int LEASE = 3;
  private static final int RELEASE = 4;
  private static final int ADVANCE = 5;
  private static final int CONFIGURE = 6;
  private static final int TAKE_OVER = 7;
  private static final int MARK = 8;
  private static final int PUSH_ALL = 9;
  private static final int NACK = 10;
  private static final int EXTEND = 11;
  private static final int RESCHEDULE = 12;
  private static final int REDRIVE = 13;
  private static final int SWEEP = 14;
  private static final int DROP = 15;
  private static final int PUT_SCHEDULE = 16;
  private static final int PAUSE_SCHEDULE = 17;
  private static final int FIRE_SCHEDULE = 18;
  private static final int RUN_SCHEDULE = 19;
  private static final int DELETE_SCHEDULE = 20;

  /**
   * A push starts with a number whose bits say which optional parts follow. {@link PushOptions}
   * defines the higher bits.
   */
  private static final int HAS_TIME = 1;

  private static final int HAS_DELAY = 2;

  static Command read(ByteReader in) {
    int kind = in.oneByte();
    return switch (kind) {
      case PUSH -> readPush(in);
      case PUSH_ALL -> new Command.PushAll(in.list(CommandCodec::readPush));
      case REMOVE -> new Command.Remove(in.text(), TaskId.read(in));
      case LEASE -> new Command.Lease(in.text(), in.count(), in.count());
      case RELEASE -> new Command.Release(in.text(), TaskId.read(in), in.number(), in.flag());
      case NACK ->
          new Command.Nack(
              in.text(), TaskId.read(in), in.number(), in.number(), in.oneByte(), in.text());
      case EXTEND -> new Command.Extend(in.text(), TaskId.read(in), in.number(), in.number());
      case RESCHEDULE ->
          new Command.Reschedule(in.text(), TaskId.read(in), in.flag() ? in.instant() : null);
      case REDRIVE -> new Command.Redrive(in.text(), TaskId.read(in));
      case SWEEP ->
          new Command.Sweep(
              in.text(),
              in.flag(),
              Set.copyOf(in.list(from -> TaskState.ofCode(from.oneByte()))),
              in.number(),
              TaskCursor.read(in));
      case ADVANCE -> new Command.Advance(in.text(), in.count());
      case CONFIGURE -> new Command.Configure(in.text(), Setting.read(in));
      case DROP -> new Command.Drop(in.text(), in.number());
      case TAKE_OVER -> new Command.TakeOver(in.fixed(6), in.number());
      case MARK -> new Command.Mark();
      case PUT_SCHEDULE ->
          new Command.ScheduleCommand(
              in.text(),
              new ScheduleChange.Put(Schedule.Rule.read(in), readPush(in), in.flag(), in.number()));
      case PAUSE_SCHEDULE ->
          new Command.ScheduleCommand(in.text(), new ScheduleChange.Pause(in.flag()));
      case FIRE_SCHEDULE ->
          new Command.ScheduleCommand(
              in.text(),
              new ScheduleChange.Fire(in.number(), in.list(ByteReader::number), in.number()));
      case RUN_SCHEDULE -> new Command.ScheduleCommand(in.text(), new ScheduleChange.RunNow());
      case DELETE_SCHEDULE -> new Command.ScheduleCommand(in.text(), new ScheduleChange.Delete());
      default -> throw new NewerVersionException("a log entry has command " + kind);
    };
  }

  static Command.Push readPush(ByteReader in) {
    long parts = in.number();
    if ((parts & ~(HAS_TIME | HAS_DELAY | PushOptions.KNOWN_PARTS)) != 0) {
      throw new NewerVersionException("a log entry has a push with the parts " + parts);
    }
    return new Command.Push(
        in.text(),
        new Body(in.sized()),
        (parts & HAS_TIME) == 0 ? null : in.instant(),
        (parts & HAS_DELAY) == 0 ? 0 : in.number(),
        PushOptions.read(parts, in));
  }

  static ByteWriter writePush(Command.Push push, ByteWriter out) {
    Instant time = push.scheduleTime();
    boolean delayed = push.delayMicros() != 0;

    out.number((time == null ? 0 : HAS_TIME) | (delayed ? HAS_DELAY : 0) | push.options().parts());
    out.text(push.queue()).sized(push.body().bytes);
    if (time != null) {
      out.instant(time);
    }
    if (delayed) {
      out.number(push.delayMicros());
    }
    return push.options().write(out);
  }

  private ByteWriter begin(int kind, String name) {
    return out.oneByte(kind).text(name);
  }

  private ByteWriter begin(int kind, String queue, TaskId id) {
    id.write(begin(kind, queue));
    return out;
  }

  @Override
  public ByteWriter push(Command.Push push) {
    return writePush(push, out.oneByte(PUSH));
  }

  @Override
  public ByteWriter pushAll(Command.PushAll all) {
    return out.oneByte(PUSH_ALL).list(all.pushes(), CommandCodec::writePush);
  }

  @Override
  public ByteWriter remove(Command.Remove remove) {
    return begin(REMOVE, remove.queue(), remove.id());
  }

  @Override
  public ByteWriter lease(Command.Lease lease) {
    return begin(LEASE, lease.queue()).number(lease.maxTasks()).number(lease.maxBytes());
  }

  @Override
  public ByteWriter release(Command.Release release) {
    return begin(RELEASE, release.queue(), release.id())
        .number(release.lease())
        .flag(release.countAttempt());
  }

  @Override
  public ByteWriter nack(Command.Nack nack) {
    return begin(NACK, nack.queue(), nack.id())
        .number(nack.lease())
        .number(nack.delayMicros())
        .oneByte(nack.jitter())
        .text(nack.error());
  }

  @Override
  public ByteWriter extend(Command.Extend extend) {
    return begin(EXTEND, extend.queue(), extend.id())
        .number(extend.lease())
        .number(extend.micros());
  }

  @Override
  public ByteWriter reschedule(Command.Reschedule reschedule) {
    Instant time = reschedule.time();
    begin(RESCHEDULE, reschedule.queue(), reschedule.id()).flag(time != null);
    return time == null ? out : out.instant(time);
  }

  @Override
  public ByteWriter redrive(Command.Redrive redrive) {
    return begin(REDRIVE, redrive.queue(), redrive.id());
  }

  @Override
  public ByteWriter sweep(Command.Sweep sweep) {
    begin(SWEEP, sweep.queue())
        .flag(sweep.redrives())
        .list(new TreeSet<>(sweep.states()), (state, to) -> to.oneByte(state.code));
    return sweep.from().write(out.number(sweep.bound()));
  }

  @Override
  public ByteWriter advance(Command.Advance advance) {
    return begin(ADVANCE, advance.queue()).number(advance.maxTasks());
  }

  @Override
  public ByteWriter configure(Command.Configure configure) {
    Setting.write(configure.settings(), begin(CONFIGURE, configure.queue()));
    return out;
  }

  @Override
  public ByteWriter drop(Command.Drop drop) {
    return begin(DROP, drop.queue()).number(drop.bound());
  }

  @Override
  public ByteWriter schedule(Command.ScheduleCommand command) {
    ScheduleChange change = command.change();
    if (change instanceof ScheduleChange.Put put) {
      put.rule().write(begin(PUT_SCHEDULE, command.name()));
      return writePush(put.template(), out).flag(put.paused()).number(put.nextMicros());
    } else if (change instanceof ScheduleChange.Pause pause) {
      return begin(PAUSE_SCHEDULE, command.name()).flag(pause.paused());
    } else if (change instanceof ScheduleChange.Fire fire) {
      return begin(FIRE_SCHEDULE, command.name())
          .number(fire.revision())
          .list(fire.times(), (time, to) -> to.number(time))
          .number(fire.nextMicros());
    }
    return begin(
        change instanceof ScheduleChange.RunNow ? RUN_SCHEDULE : DELETE_SCHEDULE, command.name());
  }

  @Override
  public ByteWriter takeOver(Command.TakeOver takeOver) {
    return out.oneByte(TAKE_OVER).fixed(takeOver.origin(), 6).number(takeOver.graceMicros());
  }

  @Override
  public ByteWriter mark(Command.Mark mark) {
    return out.oneByte(MARK);
  }
}
