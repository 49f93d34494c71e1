package io.z4.core.raft;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import java.util.List;
import java.util.UUID;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Who is in the cluster. Two that follow each other in the log differ in at most one voter.
 *
 * @param learners members that lost their data and have not been readmitted yet
 */
record Membership(List<Member> voters, List<Member> learners) {
  static final Membership NONE = new Membership(List.of(), List.of());

  private static final int FORMAT = 1;

  static Membership of(Member founder) {
    return new Membership(List.of(founder), List.of());
  }

  List<Member> all() {
    return Stream.concat(voters.stream(), learners.stream()).toList();
  }

  @Nullable Member byId(String id) {
    return all().stream().filter(member -> member.id().equals(id)).findAny().orElse(null);
  }

  @Nullable Member byFolder(UUID folder) {
    return all().stream().filter(member -> member.folder().equals(folder)).findAny().orElse(null);
  }

  boolean isVoter(UUID folder) {
    return voters.stream().anyMatch(member -> member.folder().equals(folder));
  }

  int majority() {
    return voters.size() / 2 + 1;
  }

  boolean hasMajority(Predicate<UUID> agrees) {
    return voters.stream().filter(member -> agrees.test(member.folder())).count() >= majority();
  }

  Membership without(String id) {
    Predicate<Member> stays = member -> !member.id().equals(id);
    return new Membership(
        voters.stream().filter(stays).toList(), learners.stream().filter(stays).toList());
  }

  Membership withVoter(Member voter) {
    Membership rest = without(voter.id());
    return new Membership(plus(rest.voters, voter), rest.learners);
  }

  Membership withLearner(Member learner) {
    Membership rest = without(learner.id());
    return new Membership(rest.voters, plus(rest.learners, learner));
  }

  private static List<Member> plus(List<Member> members, Member added) {
    return Stream.concat(members.stream(), Stream.of(added)).toList();
  }

  byte[] encode() {
    ByteWriter out = new ByteWriter(256).oneByte(FORMAT);
    return out.list(voters, Member::write).list(learners, Member::write).toArray();
  }

  static Membership decode(byte[] bytes) {
    ByteReader in = new ByteReader(bytes);
    if (in.oneByte() != FORMAT) {
      throw new IllegalStateException("a membership is from a newer release; upgrade this peer");
    }
    return new Membership(in.list(Member::read), in.list(Member::read));
  }
}
