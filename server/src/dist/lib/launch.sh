# The common end of bin/z4 and bin/z4t, which set home, main, heap and options.

java=java
if [ -n "$JAVA_HOME" ] && [ -x "$JAVA_HOME/bin/java" ]; then
  java=$JAVA_HOME/bin/java
elif ! command -v java >/dev/null; then
  echo "z4: java was not found; install Java 17 or later, or set JAVA_HOME" >&2
  exit 1
fi

# Java refuses two collectors, and a fixed heap would outrank one that is sized in another way.
collector=-XX:+UseSerialGC
case "$JAVA_OPTS $JAVA_TOOL_OPTIONS" in
  *+UseG1GC* | *+UseParallelGC* | *+UseZGC* | *+UseShenandoahGC*) collector= ;;
esac
case "$JAVA_OPTS $JAVA_TOOL_OPTIONS" in
  *-Xmx* | *-Xms* | *MaxRAM* | *HeapSize*) heap= ;;
esac

# In the C locale, Java garbles arguments and paths that are not ASCII.
case "${LC_ALL:-${LC_CTYPE:-${LANG:-C}}}" in
  C | POSIX) export LC_ALL=C.UTF-8 ;;
esac

set -f
exec "$java" $collector $heap -XX:-UsePerfData $options $JAVA_OPTS -cp "$home/lib/*" "$main" "$@"
