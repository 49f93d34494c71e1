package io.z4.server.deploy;

import static io.z4.server.deploy.Commands.DOCKER;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.json.Json;
import io.vertx.core.json.JsonObject;
import io.z4.server.testing.Peers;
import io.z4.server.testing.Programs;
import io.z4.server.testing.TestPeer;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.yaml.snakeyaml.Yaml;

class MonitoringTest {
  private static final Path ALERTS = DOCKER.resolve("prometheus/alerts.yml");
  private static final Path DASHBOARD = DOCKER.resolve("grafana/dashboards/z4.json");

  /** Prometheus adds these to what it scrapes. */
  private static final Set<String> ADDED = Set.of("up", "job", "instance", "namespace");

  /** In PromQL, a word that is no function, quoted text or duration is a metric or a label. */
  private static final Pattern NAME =
      Pattern.compile(
          "\\b(?!(?:by|without|and|or|unless)\\b)[a-zA-Z_]\\w*\\b(?!\\s*(?:\\(|by\\b))");

  /** Such as {@code state="dead"}, but not a variable of the dashboard. */
  private static final Pattern FIXED_LABEL = Pattern.compile("\\w+=\"\\w+\"");

  @RegisterExtension final Peers peers = Peers.inProcess();

  private static void promtool(String... arguments) {
    Programs.need("promtool");
    Commands.output(List.of("promtool"), arguments);
  }

  /** The values of {@code expr}, at any depth of a YAML or JSON file. */
  private static List<String> expressions(Path file) throws IOException {
    Object document = new Yaml().load(Files.readString(file));
    List<String> found = expressions(document).toList();
    assertThat(found).isNotEmpty();
    return found;
  }

  private static Stream<String> expressions(Object node) {
    if (node instanceof Map<?, ?> map) {
      return map.get("expr") instanceof String expression
          ? Stream.of(expression.replace("$__rate_interval", "1m"))
          : expressions(map.values());
    }
    return node instanceof Collection<?> items
        ? items.stream().flatMap(MonitoringTest::expressions)
        : Stream.empty();
  }

  private static List<String> names(String text) {
    return NAME.matcher(text.replaceAll("\"[^\"]*\"", ""))
        .results()
        .map(MatchResult::group)
        .toList();
  }

  @Test
  void theConfigurationAndItsRulesAreValid() {
    promtool("check", "config", DOCKER.resolve("prometheus/prometheus.yml").toString());
  }

  @Test
  void eachAlertFiresOnItsFaultAndNoneOnAHealthyCluster() {
    promtool("test", "rules", DOCKER.resolve("test/alerts-test.yml").toString());
  }

  @Test
  void everyAlertHasATest() throws IOException {
    Pattern name = Pattern.compile("(?<=alert: )\\w+");
    assertThat(Files.readString(DOCKER.resolve("test/alerts-test.yml")))
        .contains(
            name.matcher(Files.readString(ALERTS)).results().map(MatchResult::group).toList());
  }

  @Test
  void theDashboardIsJsonWithValidQueries() throws IOException {
    assertThat(new JsonObject(Files.readString(DASHBOARD)).getJsonArray("panels")).isNotEmpty();
    List<Map<String, String>> rules =
        expressions(DASHBOARD).stream().map(query -> Map.of("record", "q", "expr", query)).toList();
    Path file = peers.folder().resolve("queries.yml");
    Files.writeString(
        file, Json.encode(Map.of("groups", List.of(Map.of("name", "dashboard", "rules", rules)))));
    promtool("check", "rules", "--lint=none", file.toString());
  }

  @Test
  void everyMetricThatIsNamedIsExportedWithTheLabelsThatAreUsed() throws IOException {
    TestPeer leader = peers.form(2).get(0);
    leader.client().push("q", "x");
    Map<String, Set<String>> exported = new HashMap<>();
    String scrape = leader.http("/metrics").body();
    for (String line : scrape.split("\n", -1)) {
      if (!line.isEmpty() && !line.startsWith("#")) {
        List<String> names = names(line.substring(0, line.lastIndexOf(' ')));
        exported.computeIfAbsent(names.get(0), metric -> new HashSet<>()).addAll(names);
      }
    }

    for (Path file : List.of(ALERTS, DASHBOARD)) {
      for (String expression : expressions(file)) {
        List<String> used = names(expression);
        Set<String> known = new HashSet<>(ADDED);
        used.forEach(name -> known.addAll(exported.getOrDefault(name, Set.of())));
        assertThat(used).as(expression).isNotEmpty().isSubsetOf(known);
        assertThat(FIXED_LABEL.matcher(expression).results().map(MatchResult::group))
            .allMatch(scrape::contains, "exported");
      }
    }
  }
}
