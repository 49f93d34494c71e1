# The common end of bin/z4 and bin/z4t, which set home, main, heap and options.

java=java
if [ -n "$JAVA_HOME" ] && [ -x "$JAVA_HOME/bin/java" ]; then
  java=$JAVA_HOME/bin/java
elif ! command -v java >/dev/null; then
  echo "z4: java was not found; install Java 17 or later, or set JAVA_HOME" >&2
  exit 1
fi

# The image's entry point sizes the heap by the container's memory.
if [ -n "$JAVA_HEAP_PERCENT" ]; then
  heap=-Xms32m
  options="$options -XX:MaxRAMPercentage=$JAVA_HEAP_PERCENT"
fi

# All of the user's options, with those in @files.
set -f
chosen="$JAVA_OPTS $JDK_JAVA_OPTIONS $JAVA_TOOL_OPTIONS"
for option in $chosen; do
  case $option in
    @*) [ -f "${option#@}" ] && chosen="$chosen $(sed 's/#.*//' "${option#@}")" ;;
  esac
done

# Java refuses two collectors, and a fixed heap would outrank one that is sized in another way.
collector=-XX:+UseSerialGC
case $chosen in
  *+UseG1GC* | *+UseParallelGC* | *+UseZGC* | *+UseShenandoahGC*) collector= ;;
esac
case $chosen in
  *-Xmx* | *-Xms* | *MaxRAM* | *HeapSize*) heap= ;;
esac

# Netty, Protobuf and Xodus use sun.misc.Unsafe, about which Java 24 and later warn. Java 17 refuses
# the option --sun-misc-unsafe-memory-access, so the launcher sets the property behind it.
unsafe=-Dsun.misc.unsafe.memory.access=allow
case $chosen in
  *--sun-misc-unsafe-memory-access*) unsafe= ;;
esac

# The command line outranks JDK_JAVA_OPTIONS and JAVA_TOOL_OPTIONS, so a default is left out if the
# user names it. The name of -XX:+A and of -XX:A=1 is A, and that of -Xmn48m is Xmn.
defaults=
for option in $collector $heap $unsafe -XX:-UsePerfData $options; do
  name=${option#-XX:}
  name=${name#[+-]}
  name=${name%%=*}
  name=${name%%[0-9]*m}
  case $chosen in
    *[:+-]"$name"*) ;;
    *) defaults="$defaults $option" ;;
  esac
done

# In the C locale, Java garbles arguments and paths that are not ASCII.
case "${LC_ALL:-${LC_CTYPE:-${LANG:-C}}}" in
  C | POSIX) export LC_ALL=C.UTF-8 ;;
esac

exec "$java" $defaults $JAVA_OPTS -cp "$home/lib/*" "$main" "$@"
