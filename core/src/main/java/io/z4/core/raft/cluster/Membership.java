package io.z4.core.raft.cluster;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import java.util.List;
import java.util.UUID;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The members of the cluster and its version. Consecutive memberships in the log differ in at most
 * one voter, and their version never falls.
 *
 * @param learners members that lost their data and have not been readmitted yet
 * @param version decides the rules and stored formats, from this membership's entry on
 */
public record Membership(List<Member> voters, List<Member> learners, int version) {
  public static final Membership NONE = new Membership(List.of(), List.of(), 1);

  public static Membership of(Member founder, int version) {
    return new Membership(List.of(founder), List.of(), version);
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
        voters.stream().filter(stays).toList(), learners.stream().filter(stays).toList(), version);
  }

  public Membership withVoter(Member voter) {
    Membership rest = without(voter.id());
    return new Membership(plus(rest.voters, voter), rest.learners, version);
  }

  public Membership withLearner(Member learner) {
    Membership rest = without(learner.id());
    return new Membership(rest.voters, plus(rest.learners, learner), version);
  }

  public Membership withVersion(int raised) {
    return new Membership(voters, learners, raised);
  }

  private static List<Member> plus(List<Member> members, Member added) {
    return Stream.concat(members.stream(), Stream.of(added)).toList();
  }

  /** The version comes first, where release 1 expects a format and refuses any but 1. */
  public byte[] encode() {
    ByteWriter out = new ByteWriter(256).oneByte(version);
    return out.list(voters, Member::write).list(learners, Member::write).toArray();
  }

  public static Membership decode(byte[] bytes) {
    ByteReader in = new ByteReader(bytes);
    int version = Program.requireKnown(in.oneByte(), "the cluster");
    return new Membership(in.list(Member::read), in.list(Member::read), version);
  }
}
