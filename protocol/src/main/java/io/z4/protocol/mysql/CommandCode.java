package io.z4.protocol.mysql;

import java.util.Arrays;

/** The first byte of a command. */
public enum CommandCode {
  QUIT(0x01),
  INIT_DB(0x02),
  QUERY(0x03),
  FIELD_LIST(0x04),
  STATISTICS(0x09),
  PROCESS_INFO(0x0A),
  PROCESS_KILL(0x0C),
  PING(0x0E),
  CHANGE_USER(0x11),
  STMT_PREPARE(0x16),
  STMT_EXECUTE(0x17),
  STMT_SEND_LONG_DATA(0x18),
  STMT_CLOSE(0x19),
  STMT_RESET(0x1A),
  SET_OPTION(0x1B),
  STMT_FETCH(0x1C),
  RESET_CONNECTION(0x1F),
  UNKNOWN(-1);

  private final int code;

  CommandCode(int code) {
    this.code = code;
  }

  public static CommandCode of(int code) {
    return Arrays.stream(values()).filter(known -> known.code == code).findAny().orElse(UNKNOWN);
  }
}
