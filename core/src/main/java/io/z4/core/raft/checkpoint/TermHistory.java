package io.z4.core.raft.checkpoint;

import io.z4.core.codec.ByteReader;
import io.z4.core.codec.ByteWriter;
import io.z4.core.codec.MalformedException;
import java.util.ArrayList;
import java.util.List;
import java.util.zip.CRC32C;
import org.jgroups.protocols.raft.LogEntry;

/**
 * Which term wrote which part of a log. Checkpoints keep it, so that two logs can be compared where
 * their entries have been deleted.
 *
 * @param terms the latest terms that have entries, oldest first. Never empty.
 */
public record TermHistory(List<Term> terms, long lastIndex) {
  static final int MAX_TERMS = 256;

  /**
   * One term of a log. Its number alone does not identify it, because a peer that has forgotten its
   * vote can give a second leader the same number. Its first command, which holds the time, does.
   *
   * @param whole if false, the term may have begun before {@code firstIndex}, and its first command
   *     is not known
   * @param commandIndex that of its first entry for the state machine, or 0 if it has none
   * @param checksum that command's
   */
  public record Term(long number, long firstIndex, boolean whole, long commandIndex, int checksum) {
    /** Returns whether this and a term with the same number were written by different leaders. */
    boolean differsFrom(Term other) {
      boolean bothHaveCommands = commandIndex > 0 && other.commandIndex > 0;
      return (whole && other.whole && firstIndex != other.firstIndex)
          || (bothHaveCommands
              && (commandIndex != other.commandIndex || checksum != other.checksum));
    }

    Term withCommand(long index, int itsChecksum) {
      return new Term(number, firstIndex, whole, index, itsChecksum);
    }
  }

  /** Returns the history of a log of which only the term of one entry is known. */
  public static TermHistory of(long index, long term) {
    return new TermHistory(List.of(new Term(term, index, false, 0, 0)), index);
  }

  public long lastTerm() {
    return last().number;
  }

  /** Returns the last entry that told something new. Later ones have only made the log longer. */
  public long lastLandmark() {
    return Math.max(last().firstIndex, last().commandIndex);
  }

  public TermHistory plus(Iterable<LogEntry> entries) {
    TermHistory history = this;
    for (LogEntry entry : entries) {
      history = history.plus(entry);
    }
    return history;
  }

  public TermHistory plus(LogEntry entry) {
    long index = lastIndex + 1;
    boolean begins = entry.term() != lastTerm();
    Term term = begins ? new Term(entry.term(), index, true, 0, 0) : last();
    if (term.whole && term.commandIndex == 0 && !entry.internal()) {
      CRC32C crc = new CRC32C();
      crc.update(entry.command(), entry.offset(), entry.length());
      term = term.withCommand(index, (int) crc.getValue());
    } else if (!begins) {
      return new TermHistory(terms, index);
    }
    return endingWith(begins ? terms : terms.subList(0, terms.size() - 1), term, index);
  }

  /** Returns the history of the log without the entries after one, which has the given term. */
  public TermHistory upTo(long index, long itsTerm) {
    List<Term> kept = terms.stream().filter(term -> term.firstIndex <= index).toList();
    if (kept.isEmpty()) {
      return of(index, itsTerm);
    }
    Term last = kept.get(kept.size() - 1);
    Term cut = last.commandIndex > index ? last.withCommand(0, 0) : last;
    return endingWith(kept.subList(0, kept.size() - 1), cut, index);
  }

  private static TermHistory endingWith(List<Term> earlier, Term last, long lastIndex) {
    int dropped = Math.max(0, earlier.size() + 1 - MAX_TERMS);
    List<Term> terms = new ArrayList<>(earlier.subList(dropped, earlier.size()));
    terms.add(last);
    return new TermHistory(List.copyOf(terms), lastIndex);
  }

  /**
   * Returns whether the other log can never come to hold this one's entries up to {@code
   * commitIndex} by growing, or whether one term had a different leader in each. Terms never fall
   * along a log, so this can show even where the two have no index in common.
   */
  public boolean conflictsWith(TermHistory other, long commitIndex) {
    for (int i = 0; i < terms.size(); i++) {
      Term ours = terms.get(i);
      long lastCommitted = Math.min(lastIndexOf(i), commitIndex);
      for (int j = 0; j < other.terms.size(); j++) {
        Term theirs = other.terms.get(j);
        boolean outOfOrder =
            ours.number < theirs.number
                ? theirs.firstIndex <= lastCommitted
                : ours.firstIndex <= other.lastIndexOf(j);
        if (ours.number == theirs.number
            ? ours.differsFrom(theirs)
            : ours.firstIndex <= commitIndex && outOfOrder) {
          return true;
        }
      }
    }
    return false;
  }

  private long lastIndexOf(int position) {
    return position + 1 < terms.size() ? terms.get(position + 1).firstIndex - 1 : lastIndex;
  }

  private Term last() {
    return terms.get(terms.size() - 1);
  }

  public void write(ByteWriter out) {
    out.list(
        terms,
        (term, to) ->
            to.number(term.number)
                .number(term.firstIndex)
                .flag(term.whole)
                .number(term.commandIndex)
                .fixed(term.checksum, 4));
    out.number(lastIndex);
  }

  public static TermHistory read(ByteReader in) {
    List<Term> terms =
        in.list(
            from ->
                new Term(
                    from.number(), from.number(), from.flag(), from.number(), (int) from.fixed(4)));
    if (terms.isEmpty() || terms.size() > MAX_TERMS) {
      throw new MalformedException("a history has " + terms.size() + " terms");
    }
    return new TermHistory(terms, in.number());
  }
}
