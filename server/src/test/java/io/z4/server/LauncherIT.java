package io.z4.server;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.core.disk.Disk;
import io.z4.server.testing.Peers;
import io.z4.server.testing.Programs;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.FieldSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Checks the options that the launchers give to Java, by the flags that the JVM then reports. */
class LauncherIT {
  private static final List<String> VARIABLES =
      List.of("JAVA_OPTS", "JDK_JAVA_OPTIONS", "JAVA_TOOL_OPTIONS");
  private static final String Z4 = TestPeer.DIST.resolve("bin/z4").toString();
  private static final String Z4T = TestPeer.DIST.resolve("bin/z4t").toString();
  private static final String ENTRY_POINT = "../docker/bin/z4-entrypoint";
  private static final String SERIAL = "-XX:+UseSerialGC";
  private static final String G1 = "-XX:+UseG1GC";

  @RegisterExtension final Peers peers = Peers.processes();

  @Test
  void aPeerHasTheSerialCollectorAndAFixedHeapByDefault() {
    assertThat(flags("JAVA_OPTS", "", Z4))
        .contains(SERIAL, size("MaxHeapSize", 512), size("NewSize", 48), "-XX:-UsePerfData");
  }

  @ParameterizedTest
  @FieldSource("VARIABLES")
  void theUsersCollectorAndHeapReplaceTheDefaults(String variable) {
    for (String launcher : List.of(Z4, Z4T)) {
      assertThat(flags(variable, G1 + " -Xmx40m", launcher))
          .contains(G1, size("MaxHeapSize", 40))
          .doesNotContain(SERIAL);
    }
  }

  @ParameterizedTest
  @FieldSource("VARIABLES")
  void anyOtherDefaultGivesWayAndTheRestStay(String variable) {
    String[] options = {"-XX:-ExitOnOutOfMemoryError", "-XX:+UsePerfData", "-XX:MaxInlineLevel=9"};
    assertThat(flags(variable, String.join(" ", options), Z4))
        .contains(options)
        .contains(SERIAL, size("MaxHeapSize", 512), "-XX:FreqInlineSize=100");
    assertThat(flags(variable, "-XX:TieredStopAtLevel=4", Z4T)).contains("-XX:TieredStopAtLevel=4");
  }

  @ParameterizedTest
  @ValueSource(strings = {G1, "-XX:+UseParallelGC", "-XX:+UseZGC"})
  void anotherCollectorKeepsTheDefaultHeap(String collector) {
    assertThat(flags("JDK_JAVA_OPTIONS", collector, Z4))
        .contains(collector, size("MaxHeapSize", 512))
        .doesNotContain(SERIAL);
  }

  @ParameterizedTest
  @FieldSource("VARIABLES")
  void aHeapThatIsSizedInAnotherWayIsNotContradicted(String variable) {
    assertThat(flags(variable, "-Xms600m", Z4)).contains(size("InitialHeapSize", 600));
    assertThat(flags(variable, "-XX:MaxRAM=4g", Z4)).contains(size("MaxHeapSize", 1024));
    assertThat(flags(variable, "-Xmn64m", Z4))
        .contains(size("NewSize", 64), size("MaxHeapSize", 512));
  }

  @Test
  void optionsThatOnlyResembleDefaultsReplaceNothing() {
    String options = "-Dnote='two words' -XX:-UseG1GC -XX:MaxMetaspaceSize=200m";
    assertThat(flags("JDK_JAVA_OPTIONS", options, Z4))
        .contains(SERIAL, size("MaxHeapSize", 512), size("MetaspaceSize", 96));
  }

  @ParameterizedTest
  @ValueSource(strings = {"JAVA_OPTS", "JDK_JAVA_OPTIONS"})
  void optionsInAFileCountAndItsCommentsDoNot(String variable) throws IOException {
    Path file = peers.folder().resolve("options");
    Files.write(file, List.of("# -XX:MaxInlineLevel=9", G1, "-Xmx40m"));
    assertThat(flags(variable, "@" + file, Z4))
        .contains(G1, size("MaxHeapSize", 40), "-XX:MaxInlineLevel=5");
  }

  @Test
  void aMissingFileIsLeftForJavaToReport() {
    Path file = peers.folder().resolve("missing");
    assertThat(run(Map.of("JDK_JAVA_OPTIONS", "@" + file), Z4, "--version").err())
        .contains("could not open", file.toString());
  }

  @ParameterizedTest
  @FieldSource("VARIABLES")
  void theImagesHeapIsHalfOfTheMemoryUnlessTheUserSizesIt(String variable) {
    assertThat(flags(variable, "-XX:MaxRAM=400m", ENTRY_POINT, Z4))
        .contains(size("MaxHeapSize", 200));
    assertThat(flags(variable, "-XX:MaxRAM=400m -XX:MaxRAMPercentage=75", ENTRY_POINT, Z4))
        .contains(size("MaxHeapSize", 300));
    assertThat(flags(variable, "-Xmx24m", ENTRY_POINT, Z4)).contains(size("MaxHeapSize", 24));
  }

  @Test
  void nothingWarnsUnderLoadOnTheJavaOfTheBuild() {
    assertNoWarningsUnderLoad(System.getProperty("java.home"));
  }

  @Test
  void nothingWarnsUnderLoadOnJava25OrLater() throws IOException {
    assertNoWarningsUnderLoad(newJavaHome());
  }

  @Test
  void theUserCanAskForTheWarningsAboutUnsafe() throws IOException {
    TestPeer peer =
        peers.one(
            "JAVA_HOME", newJavaHome(), "JDK_JAVA_OPTIONS", "--sun-misc-unsafe-memory-access=warn");
    assertThat(peer.output()).contains("WARNING", "sun.misc.Unsafe");
  }

  private void assertNoWarningsUnderLoad(String javaHome) {
    TestPeer peer = peers.one("JAVA_HOME", javaHome);
    Programs.Output bench =
        run(Map.of("JAVA_HOME", javaHome), Z4T, "-t", peer.address(), "bench", "--tasks", "20000");
    assertThat(bench.status()).as(bench.err()).isZero();
    assertThat(peer.http("/metrics").statusCode()).isEqualTo(200);
    assertThat(peer.stop()).isZero();
    // The peer's own log may say WARN on a busy machine. The JVM spells the word out.
    assertThat(bench.out() + bench.err() + peer.output()).doesNotContainIgnoringCase("warning");
  }

  /** NEW_JAVA_HOME, or else a Java 25 or later in /usr/lib/jvm. */
  private static String newJavaHome() throws IOException {
    Optional<String> home = Optional.ofNullable(System.getenv("NEW_JAVA_HOME"));
    Path installed = Path.of("/usr/lib/jvm");
    if (home.isEmpty() && Files.isDirectory(installed)) {
      home =
          Disk.list(installed).stream().map(Path::toString).filter(LauncherIT::isNewJava).findAny();
    }
    Programs.need(
        home.filter(LauncherIT::isNewJava).isPresent(),
        "Java 25 or later, in /usr/lib/jvm or in NEW_JAVA_HOME");
    return home.orElseThrow();
  }

  private static boolean isNewJava(String home) {
    String version = "^JAVA_VERSION=\"(2[5-9]|[3-9][0-9])";
    return Programs.run("", "grep", "-Eq", version, home + "/release").status() == 0;
  }

  /** The flags of the JVM that the command starts, which must start without a warning. */
  private static List<String> flags(String variable, String options, String... command) {
    List<String> arguments = new ArrayList<>(List.of(command));
    arguments.add("--version");
    Programs.Output output =
        run(
            Map.of(variable, options + " -XX:+PrintCommandLineFlags"),
            arguments.toArray(String[]::new));
    assertThat(output.status()).as(output.toString()).isZero();
    // Later versions of Java deprecate MaxRAM, which stands in for a container's limit here.
    assertThat((output.out() + output.err()).lines())
        .noneMatch(line -> line.contains("warning") && !line.contains("MaxRAM"));
    return List.of(output.out().split("\\s+"));
  }

  private static Programs.Output run(Map<String, String> variables, String... command) {
    ProcessBuilder builder = new ProcessBuilder(command);
    VARIABLES.forEach(builder.environment()::remove);
    builder.environment().putAll(variables);
    return Programs.run("", builder);
  }

  private static String size(String flag, long mebibytes) {
    return "-XX:" + flag + "=" + (mebibytes << 20);
  }
}
