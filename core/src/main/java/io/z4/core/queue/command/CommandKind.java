package io.z4.core.queue.command;

/** The byte with which a command begins in the log. A kind never changes. */
final class CommandKind {
  static final int PUSH = 1;
  static final int REMOVE = 2;
  static final int LEASE = 3;
  static final int RELEASE = 4;
  static final int ADVANCE = 5;
  static final int CONFIGURE = 6;
  static final int TAKE_OVER = 7;
  static final int MARK = 8;
  static final int PUSH_ALL = 9;
  static final int NACK = 10;
  static final int EXTEND = 11;
  static final int RESCHEDULE = 12;
  static final int REDRIVE = 13;
  static final int SWEEP = 14;
  static final int DROP = 15;
  static final int PUT_SCHEDULE = 16;
  static final int PAUSE_SCHEDULE = 17;
  static final int FIRE_SCHEDULE = 18;
  static final int RUN_SCHEDULE = 19;
  static final int DELETE_SCHEDULE = 20;

  // The kinds from here on need version 2.
  static final int UNSEND = 21;
  static final int DELETE = 22;
  static final int KEYED = 23;
  static final int RECEIVE = 24;
  static final int COMPLETE = 25;
  static final int FAIL = 26;
  static final int GIVE_BACK = 27;
  static final int HEARTBEAT = 28;
  static final int CANCEL = 29;
  static final int CONFIGURE_TENANT = 30;
  static final int CANCEL_STAGE = 31;
  static final int SETTLE_STAGES = 32;
  static final int SHED_FINISHED = 33;
  static final int SWEEP_2 = 34;
  static final int CONFIGURE_2 = 35;
  static final int DROP_2 = 36;
  static final int RUN_SCHEDULE_ONCE = 37;

  /**
   * A push starts with a number whose bits say which optional parts follow. The options define the
   * higher bits.
   */
  static final int PUSH_HAS_TIME = 1;

  static final int PUSH_HAS_DELAY = 2;

  private CommandKind() {}
}
