package io.z4.core.queue.command;

import io.z4.core.codec.ByteWriter;
import io.z4.core.queue.model.Setting;
import io.z4.core.queue.model.TaskFilter;
import io.z4.core.queue.model.TaskId;
import io.z4.core.queue.model.TaskState;
import java.time.Instant;
import java.util.Set;
import java.util.TreeSet;

/** Writes a command for the log of a cluster with this version: its kind, and then its fields. */
record CommandEncoder(ByteWriter out, int version) implements Command.Handler<ByteWriter> {
  static ByteWriter writePush(Command.Push push, ByteWriter out) {
    Instant time = push.scheduleTime();
    boolean delayed = push.delayMicros() != 0;

    out.number(
        (time == null ? 0 : CommandKind.PUSH_HAS_TIME)
            | (delayed ? CommandKind.PUSH_HAS_DELAY : 0)
            | push.options().parts());
    out.text(push.queue()).sized(push.body().bytes);
    if (time != null) {
      out.instant(time);
    }
    if (delayed) {
      out.number(push.delayMicros());
    }
    return push.options().write(out);
  }

  /** A peer of release 1 would store a newer command, and then fail on it at each start. */
  private ByteWriter begin(int kind) {
    if (version == 1 && kind >= CommandKind.UNSEND) {
      throw new IllegalStateException("command " + kind + " needs version 2");
    }
    return out.oneByte(kind);
  }

  private ByteWriter begin(int kind, String name) {
    return begin(kind).text(name);
  }

  private ByteWriter begin(int kind, String queue, TaskId id) {
    id.write(begin(kind, queue));
    return out;
  }

  @Override
  public ByteWriter push(Command.Push push) {
    return writePush(push, out.oneByte(CommandKind.PUSH));
  }

  @Override
  public ByteWriter pushAll(Command.PushAll all) {
    return out.oneByte(CommandKind.PUSH_ALL).list(all.pushes(), CommandEncoder::writePush);
  }

  @Override
  public ByteWriter remove(Command.Remove remove) {
    return begin(CommandKind.REMOVE, remove.queue(), remove.id());
  }

  @Override
  public ByteWriter lease(Command.Lease lease) {
    return begin(CommandKind.LEASE, lease.queue())
        .number(lease.maxTasks())
        .number(lease.maxBytes());
  }

  @Override
  public ByteWriter release(Command.Release release) {
    return begin(CommandKind.RELEASE, release.queue(), release.id())
        .number(release.lease())
        .flag(release.countAttempt());
  }

  @Override
  public ByteWriter nack(Command.Nack nack) {
    return begin(CommandKind.NACK, nack.queue(), nack.id())
        .number(nack.lease())
        .number(nack.delayMicros())
        .oneByte(nack.jitter())
        .text(nack.error());
  }

  @Override
  public ByteWriter extend(Command.Extend extend) {
    return begin(CommandKind.EXTEND, extend.queue(), extend.id())
        .number(extend.lease())
        .number(extend.micros());
  }

  @Override
  public ByteWriter reschedule(Command.Reschedule reschedule) {
    Instant time = reschedule.time();
    begin(CommandKind.RESCHEDULE, reschedule.queue(), reschedule.id()).flag(time != null);
    return time == null ? out : out.instant(time);
  }

  @Override
  public ByteWriter redrive(Command.Redrive redrive) {
    return begin(CommandKind.REDRIVE, redrive.queue(), redrive.id());
  }

  @Override
  public ByteWriter sweep(Command.Sweep sweep) {
    Set<TaskState> states = new TreeSet<>(sweep.states());
    if (version == 1
        && sweep.action() != Command.Sweep.Action.MOVE
        && sweep.filter().equals(TaskFilter.ALL)) {
      states.removeIf(state -> state.code > TaskState.DEAD.code);
      begin(CommandKind.SWEEP, sweep.queue())
          .flag(sweep.action() == Command.Sweep.Action.REDRIVE)
          .list(states, (state, to) -> to.oneByte(state.code));
    } else {
      begin(CommandKind.SWEEP_2, sweep.queue()).text(sweep.action().name()).text(sweep.to());
      sweep.filter().write(out.list(states, (state, to) -> to.oneByte(state.code)));
    }
    return sweep.from().write(out.number(sweep.bound()));
  }

  @Override
  public ByteWriter advance(Command.Advance advance) {
    return begin(CommandKind.ADVANCE, advance.queue()).number(advance.maxTasks());
  }

  @Override
  public ByteWriter configure(Command.Configure configure) {
    String deadLetterQueue = configure.deadLetterQueue();
    if (deadLetterQueue == null
        && configure.resets().isEmpty()
        && configure.settings().keySet().stream()
            .allMatch(setting -> setting.code < Setting.KEEP_SECONDS.code)) {
      Setting.write(configure.settings(), begin(CommandKind.CONFIGURE, configure.queue()));
      return out;
    }
    Setting.write(configure.settings(), begin(CommandKind.CONFIGURE_2, configure.queue()));
    out.list(new TreeSet<>(configure.resets()), (setting, to) -> to.oneByte(setting.code));
    return deadLetterQueue == null ? out.flag(false) : out.flag(true).text(deadLetterQueue);
  }

  @Override
  public ByteWriter drop(Command.Drop drop) {
    return begin(drop.from().isEmpty() ? CommandKind.DROP : CommandKind.DROP_2, drop.queue())
        .number(drop.bound())
        .textIfAny(drop.from());
  }

  @Override
  public ByteWriter schedule(Command.ScheduleCommand command) {
    ScheduleChange change = command.change();
    if (change instanceof ScheduleChange.Put put) {
      put.rule().write(begin(CommandKind.PUT_SCHEDULE, command.name()));
      return writePush(put.template(), out).flag(put.paused()).number(put.nextMicros());
    } else if (change instanceof ScheduleChange.Pause pause) {
      return begin(CommandKind.PAUSE_SCHEDULE, command.name()).flag(pause.paused());
    } else if (change instanceof ScheduleChange.Fire fire) {
      return begin(CommandKind.FIRE_SCHEDULE, command.name())
          .number(fire.revision())
          .list(fire.times(), (time, to) -> to.number(time))
          .number(fire.nextMicros());
    } else if (change instanceof ScheduleChange.RunNow run && !run.dedupKey().isEmpty()) {
      return begin(CommandKind.RUN_SCHEDULE_ONCE, command.name()).text(run.dedupKey());
    }
    return begin(
        change instanceof ScheduleChange.RunNow
            ? CommandKind.RUN_SCHEDULE
            : CommandKind.DELETE_SCHEDULE,
        command.name());
  }

  @Override
  public ByteWriter takeOver(Command.TakeOver takeOver) {
    return out.oneByte(CommandKind.TAKE_OVER)
        .fixed(takeOver.origin(), 6)
        .number(takeOver.graceMicros());
  }

  @Override
  public ByteWriter mark(Command.Mark mark) {
    return out.oneByte(CommandKind.MARK);
  }

  @Override
  public ByteWriter unsend(Command.Unsend unsend) {
    return version == 1
        ? release(new Command.Release(unsend.queue(), unsend.id(), unsend.lease(), false))
        : begin(CommandKind.UNSEND, unsend.queue(), unsend.id()).number(unsend.lease());
  }

  @Override
  public ByteWriter delete(Command.Delete delete) {
    return begin(
        version == 1 ? CommandKind.REMOVE : CommandKind.DELETE, delete.queue(), delete.id());
  }

  @Override
  public ByteWriter keyed(Command.Keyed keyed) {
    begin(CommandKind.KEYED, keyed.key());
    return keyed.command().accept(this);
  }

  @Override
  public ByteWriter receive(Command.Receive receive) {
    begin(CommandKind.RECEIVE)
        .list(receive.queues(), (queue, to) -> to.text(queue))
        .flag(receive.inOrder());
    return receive.terms().write(out.number(receive.maxTasks()).number(receive.maxBytes()));
  }

  @Override
  public ByteWriter complete(Command.Complete complete) {
    byte[] result = new byte[complete.result().remaining()];
    complete.result().duplicate().get(result);
    return begin(CommandKind.COMPLETE, complete.queue(), complete.id())
        .number(complete.lease())
        .sized(result)
        .list(complete.pushes(), CommandEncoder::writePush);
  }

  @Override
  public ByteWriter fail(Command.Fail fail) {
    return begin(CommandKind.FAIL, fail.queue(), fail.id())
        .number(fail.lease())
        .number(fail.delayMicros())
        .oneByte(fail.jitter())
        .text(fail.error())
        .flag(fail.permanent());
  }

  @Override
  public ByteWriter giveBack(Command.GiveBack giveBack) {
    return begin(CommandKind.GIVE_BACK, giveBack.queue(), giveBack.id())
        .number(giveBack.lease())
        .number(giveBack.delayMicros());
  }

  @Override
  public ByteWriter heartbeat(Command.Heartbeat heartbeat) {
    return begin(CommandKind.HEARTBEAT, heartbeat.queue(), heartbeat.id())
        .number(heartbeat.lease())
        .number(heartbeat.micros())
        .number(heartbeat.graceMicros())
        .text(heartbeat.progress());
  }

  @Override
  public ByteWriter cancel(Command.Cancel cancel) {
    return begin(CommandKind.CANCEL, cancel.queue(), cancel.id());
  }

  @Override
  public ByteWriter configureTenant(Command.ConfigureTenant configure) {
    return configure
        .changes()
        .write(
            begin(CommandKind.CONFIGURE_TENANT, configure.queue())
                .text(configure.tenant())
                .flag(configure.resets()));
  }

  @Override
  public ByteWriter cancelStage(Command.CancelStage cancel) {
    return cancel
        .from()
        .write(begin(CommandKind.CANCEL_STAGE, cancel.stage()).number(cancel.bound()));
  }

  @Override
  public ByteWriter settleStages(Command.SettleStages settle) {
    return begin(CommandKind.SETTLE_STAGES).number(settle.maxTasks());
  }

  @Override
  public ByteWriter shedFinished(Command.ShedFinished shed) {
    return begin(CommandKind.SHED_FINISHED).number(shed.maxTasks());
  }
}
