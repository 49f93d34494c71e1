package io.z4.core.raft.cluster;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import java.util.List;
import java.util.UUID;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The members of the cluster. Consecutive memberships in the log differ in at most one voter.
 *
 * @param learners members that lost their data and have not been readmitted yet
 */
public record Membership(List<Member> voters, List<Member> learners) {
  public static final Membership NONE = new Membership(List.of(), List.of());

  private static final int FORMAT = 1;

  public static Membership of(Member founder) {
    return new Membership(List.of(founder), List.of());
  }

  public List<Member> all() {
    return Stream.concat(voters.stream(), learners.stream()).toList();
  }

  public @Nullable Member byId(String id) {
    return all().stream().filter(member -> member.id().equals(id)).findAny().orElse(null);
  }

  public @Nullable Member byFolder(UUID folder) {
    return all().stream().filter(member -> member.folder().equals(folder)).findAny().orElse(null);
  }

  public boolean isVoter(UUID folder) {
    return voters.stream().anyMatch(member -> member.folder().equals(folder));
  }

  public int majority() {
    return voters.size() / 2 + 1;
  }

  public boolean hasMajority(Predicate<UUID> agrees) {
    return voters.stream().filter(member -> agrees.test(member.folder())).count() >= majority();
  }

  public Membership without(String id) {
    Predicate<Member> stays = member -> !member.id().equals(id);
    return new Membership(
        voters.stream().filter(stays).toList(), learners.stream().filter(stays).toList());
  }

  public Membership withVoter(Member voter) {
    Membership rest = without(voter.id());
    return new Membership(plus(rest.voters, voter), rest.learners);
  }

  public Membership withLearner(Member learner) {
    Membership rest = without(learner.id());
    return new Membership(rest.voters, plus(rest.learners, learner));
  }

  private static List<Member> plus(List<Member> members, Member added) {
    return Stream.concat(members.stream(), Stream.of(added)).toList();
  }

  public byte[] encode() {
    ByteWriter out = new ByteWriter(256).oneByte(FORMAT);
    return out.list(voters, Member::write).list(learners, Member::write).toArray();
  }

  public static Membership decode(byte[] bytes) {
    ByteReader in = new ByteReader(bytes);
    if (in.oneByte() != FORMAT) {
      throw new IllegalStateException("a membership is from a newer release; upgrade this peer");
    }
    return new Membership(in.list(Member::read), in.list(Member::read));
  }
}
