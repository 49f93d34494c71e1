package io.z4.server;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import io.vertx.core.Context;
import io.vertx.core.Vertx;
import java.time.Clock;
import java.time.Instant;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;

class ArchitectureTest {
  private static final JavaClasses SOURCE =
      new ClassFileImporter()
          .withImportOption(new ImportOption.DoNotIncludeTests())
          .withImportOption(location -> !location.contains("-tests.jar"))
          .importPackages("io.z4");

  private static void forbid(String from, String... to) {
    noClasses()
        .that()
        .resideInAPackage(from)
        .should()
        .dependOnClassesThat()
        .resideInAnyPackage(to)
        .check(SOURCE);
  }

  private static void confine(String library, String... to) {
    noClasses()
        .that()
        .resideOutsideOfPackages(to)
        .should()
        .dependOnClassesThat()
        .resideInAPackage(library)
        .check(SOURCE);
  }

  @Test
  void dependenciesPointOneWay() {
    slices().matching("io.z4.(*).(*)..").should().beFreeOfCycles().check(SOURCE);
    slices().matching("io.z4.(**)").should().beFreeOfCycles().check(SOURCE);
    forbid("io.z4.protocol..", "io.z4.core..", "io.z4.server..");
    forbid("io.z4.core..", "io.z4.protocol..", "io.z4.server..", "io.vertx..");

    forbid("io.z4.server.cli..", "io.z4.core..", "io.z4.server.delivery..", "io.z4.server.grpc..");
  }

  @Test
  void theServiceLayerKnowsNoTransport() {
    for (String layer : List.of("service", "routing", "leader", "delivery", "schedule", "error")) {
      forbid(
          "io.z4.server." + layer + "..",
          "io.vertx.grpc..",
          "io.vertx.core.http..",
          "io.vertx.core.net..",
          "io.netty..",
          "io.z4.server.grpc..",
          "io.z4.server.http..",
          "io.z4.server.sql..");
    }
  }

  @Test
  void noPortCallsAnother() {
    forbid("io.z4.server.http..", "io.z4.server.grpc..");
    forbid("io.z4.server.sql..", "io.z4.server.grpc..", "io.z4.server.http..");
    forbid("io.z4.server.grpc..", "io.z4.server.http..", "io.z4.server.sql..");
  }

  @Test
  void theLeaderIsGivenItsClockAndThread() {
    for (String layer : List.of("routing", "leader", "delivery", "schedule")) {
      forbid("io.z4.server." + layer + "..", "io.z4.protocol..");
      forbidClocks("io.z4.server." + layer + "..");
    }
  }

  @Test
  void librariesStayInTheirPackages() {
    confine("jetbrains.exodus..", "io.z4.core.store..");
    confine("org.jgroups..", "io.z4.core.raft..");
    confine("io.micrometer..", "io.z4.server.metrics..");
    confine("org.h2..", "io.z4.server.sql.h2..");
    confine("com.github.jasync..", "io.z4.protocol.mysql..");
  }

  @Test
  void raftKnowsBytesAndNotTasks() {
    forbid("io.z4.core.raft..", "io.z4.core.queue..", "io.z4.core.store..");
  }

  @Test
  void theRulesHaveNoClockThreadFileOrSocket() {
    forbid(
        "io.z4.core.queue..",
        "java.util.concurrent..",
        "java.nio.file..",
        "java.net..",
        "java.security..",
        "io.z4.core.raft..",
        "io.z4.core.store..");
    forbidClocks("io.z4.core.queue..");
  }

  private static void forbidClocks(String in) {
    noClasses()
        .that()
        .resideInAPackage(in)
        .should()
        .callMethod(Instant.class, "now")
        .orShould()
        .callMethod(System.class, "currentTimeMillis")
        .orShould()
        .callMethod(System.class, "nanoTime")
        .orShould()
        .dependOnClassesThat()
        .belongToAnyOf(Thread.class, Random.class, Clock.class, Vertx.class, Context.class)
        .check(SOURCE);
  }

  @Test
  void everyPackageDeclaresItsNullness() {
    assertThat(SOURCE.stream().map(type -> type.getPackage()).distinct())
        .filteredOn(pkg -> !pkg.getName().equals("io.z4.protocol"))
        .allMatch(pkg -> pkg.isAnnotatedWith("org.jspecify.annotations.NullMarked"));
  }
}
