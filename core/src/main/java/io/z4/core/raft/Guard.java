package io.z4.core.raft;

/**
 * The rules that jgroups-raft 1.1.4 lacks; docs/consensus.md explains each. Tests switch one off to
 * show the fault that it prevents. No setting of a real peer does.
 */
public enum Guard {
  COMMIT_ONLY_MATCHED,
  KEEP_MATCHING_ENTRIES,
  MATCH_EACH_ENTRY,
  COMMIT_THROUGH_OWN_TERM,
  CATCH_UP_FROM_RESPONSES,
  REFUSE_WORSE_LOG,
  VOTES_OF_THIS_TERM,
  STORED_VOTE,
  STEP_DOWN_WITHOUT_MAJORITY,
  PRE_VOTE,
  ANSWER_LOWER_TERMS,
  WRITE_IN_ITS_TERM,
  MEMBERSHIP_FROM_SNAPSHOT,
  ONE_CHANGE_AT_A_TIME,
  SYNC_BEFORE_ANSWER,
  SKIP_STALE_SNAPSHOT,
  HALT_ON_FAILURE,
  FOLDER_IDENTITY,
  CLUSTER_IDENTITY,
  CHECK_HISTORY
}
