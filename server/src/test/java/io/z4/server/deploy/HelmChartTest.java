package io.z4.server.deploy;

import static io.z4.server.deploy.Release.CONTAINER;
import static io.z4.server.deploy.Release.POD;
import static io.z4.server.deploy.Release.at;
import static io.z4.server.deploy.Release.listAt;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.marcnuri.helm.LintResult;
import io.vertx.core.json.JsonObject;
import io.z4.server.config.PeerSettings;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class HelmChartTest {
  @TempDir Path folder;

  private Release releaseFromFile(String values) throws IOException {
    return new Release("z4", Files.writeString(folder.resolve("values.yaml"), values));
  }

  private static boolean selects(Object selector, Object labels) {
    return ((JsonObject) labels)
        .getMap()
        .entrySet()
        .containsAll(((JsonObject) selector).getMap().entrySet());
  }

  @Test
  void passesAStrictLint() {
    LintResult result = Release.CHART.lint().strict().call();
    assertThat(result.isFailed()).as("%s", result.getMessages()).isFalse();
  }

  @Test
  void podsStartTogetherAndFindEachOtherBeforeTheyAreReady() {
    Release release = new Release("z4");
    assertThat(release.pods()).containsExactly("z4-0", "z4-1", "z4-2");
    assertThat(at(release.only("StatefulSet"), "/spec/podManagementPolicy")).isEqualTo("Parallel");
    assertThat(at(release.governingService(), "/spec/clusterIP")).isEqualTo("None");
    assertThat(release.all("Service"))
        .hasSize(2)
        .filteredOn(service -> Boolean.TRUE.equals(at(service, "/spec/publishNotReadyAddresses")))
        .containsExactly(release.governingService());
  }

  @Test
  void everySelectorMatchesThePodsOfItsOwnReleaseOnly() {
    Release release = new Release("a", "podLabels.team=mail", "antiAffinity.mode=hard");
    JsonObject set = release.only("StatefulSet");
    String labels = "/spec/template/metadata/labels";
    String apart = "/affinity/podAntiAffinity/requiredDuringSchedulingIgnoredDuringExecution/0";
    Object strangers = at(new Release("b").only("StatefulSet"), labels);
    assertThat(
            List.of(
                at(set, "/spec/selector/matchLabels"),
                at(set, POD + apart + "/labelSelector/matchLabels"),
                at(release.only("PodDisruptionBudget"), "/spec/selector/matchLabels"),
                at(release.all("Service").get(0), "/spec/selector"),
                at(release.all("Service").get(1), "/spec/selector")))
        .allMatch(selector -> selects(selector, at(set, labels)))
        .noneMatch(selector -> selects(selector, strangers));
  }

  @Test
  void theServiceMonitorIsOptionalAndScrapesEachPeerOnce() {
    assertThat(new Release("z4").all("ServiceMonitor")).isEmpty();
    Release release = new Release("z4", "serviceMonitor.enabled=true");
    Object selector = at(release.only("ServiceMonitor"), "/spec/selector/matchLabels");
    assertThat(release.all("Service"))
        .filteredOn(service -> selects(selector, at(service, "/metadata/labels")))
        .containsExactly(release.governingService());
  }

  @Test
  void thePeerListensOnTheDeclaredPortsAndWritesToItsClaim() {
    Release release = new Release("z4", "service.ports.grpc=80");
    JsonObject set = release.only("StatefulSet");
    Map<String, String> environment = release.environment("z4-0");
    // Spares the settings a look-up of the pod's name.
    environment.put("Z4_BIND_ADDR", "127.0.0.1");
    PeerSettings settings = PeerSettings.from(environment);

    assertThat(listAt(set, CONTAINER + "/ports"))
        .extracting(port -> port.getString("name") + " " + port.getInteger("containerPort"))
        .containsExactlyInAnyOrder(
            "grpc " + settings.raft().grpcPort(),
            "raft " + settings.raft().bindPort(),
            "sql " + settings.raft().sqlPort(),
            "http " + settings.metricsPort());
    assertThat(listAt(set, CONTAINER + "/volumeMounts"))
        .contains(
            JsonObject.of(
                "name", at(set, "/spec/volumeClaimTemplates/0/metadata/name"),
                "mountPath", settings.raft().dataFolder().toString()));
    assertThat(at(set, POD + "/enableServiceLinks")).isEqualTo(false);
  }

  @Test
  void valuesReachThePod() {
    Release release =
        new Release(
            "z4",
            "replicaCount=5",
            "clusterDomain=example.test",
            "image.tag=next",
            "persistence.storageClass=fast",
            "nodeSelector.disk=ssd",
            "extraEnv[0].name=JAVA_OPTS",
            "extraEnv[0].value=-Xmx1g");
    JsonObject set = release.only("StatefulSet");
    assertThat(release.environment("z4-4")).containsEntry("JAVA_OPTS", "-Xmx1g");
    assertThat(release.environment("z4-4").get("Z4_JOIN").split(",", -1))
        .hasSize(5)
        .endsWith("z4-4.z4-headless.jobs.svc.example.test:6355");
    assertThat(at(set, CONTAINER + "/image")).isEqualTo("z4:next");
    assertThat(at(set, POD + "/nodeSelector/disk")).isEqualTo("ssd");
    assertThat(at(set, "/spec/volumeClaimTemplates/0/spec/storageClassName")).isEqualTo("fast");
  }

  @Test
  void theDisruptionBudgetIsANumberOrAPercentage() {
    for (Object budget : List.of(0, 2, "34%", "100%")) {
      Release release = new Release("z4", "podDisruptionBudget.maxUnavailable=" + budget);
      assertThat(at(release.only("PodDisruptionBudget"), "/spec/maxUnavailable")).isEqualTo(budget);
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"0", "20261224", "9007199254740993", "1.10", "true"})
  void numbersAndBooleansOnTheCommandLineBecomeStrings(String value) {
    Release release =
        new Release(
            "z4",
            "image.tag=" + value,
            "podAnnotations.a=" + value,
            "extraEnv[0].name=A",
            "extraEnv[0].value=" + value);
    JsonObject set = release.only("StatefulSet");
    assertThat(at(set, CONTAINER + "/image")).isEqualTo("z4:" + value);
    assertThat(at(set, "/spec/template/metadata/annotations/a")).isEqualTo(value);
    assertThat(listAt(set, CONTAINER + "/env"))
        .contains(JsonObject.of("name", "A", "value", value));
  }

  @ParameterizedTest
  @ValueSource(strings = {"0", "7", "1000000", "20261224211500", "1.5", "false"})
  void numbersAndBooleansInAFileBecomeStringsWhereKubernetesTakesOnlyThose(String value)
      throws IOException {
    Release release =
        releaseFromFile(
            """
            image: {tag: VALUE}
            imagePullSecrets: [{name: VALUE}]
            service: {annotations: {a: VALUE}}
            serviceMonitor: {enabled: true, labels: {a: VALUE}}
            persistence: {storageClass: VALUE}
            auth: {secretName: VALUE}
            extraEnv: [{name: A, value: VALUE}]
            podAnnotations: {a: VALUE}
            podLabels: {a: VALUE}
            nodeSelector: {a: VALUE}
            priorityClassName: VALUE
            tolerations: [{key: a, value: VALUE}]
            topologySpreadConstraints:
              - labelSelector:
                  matchLabels: {a: VALUE}
                  matchExpressions: [{key: a, operator: In, values: [VALUE]}]
            """
                .replace("VALUE", value));
    JsonObject set = release.only("StatefulSet");
    JsonObject monitor = release.only("ServiceMonitor");
    String selector = POD + "/topologySpreadConstraints/0/labelSelector";

    assertThat(at(set, CONTAINER + "/image")).isEqualTo("z4:" + value);
    assertThat(listAt(set, CONTAINER + "/env"))
        .contains(JsonObject.of("name", "A", "value", value));
    assertThat(release.all("Service"))
        .extracting(service -> at(service, "/metadata/annotations/a"))
        .containsOnlyOnce(value);
    assertThat(at(monitor, "/metadata/labels/a")).isEqualTo(value);
    assertThat(at(monitor, "/spec/endpoints/0/authorization/credentials/name")).isEqualTo(value);
    assertThat(
            List.of(
                "/spec/template/metadata/annotations/a",
                "/spec/template/metadata/labels/a",
                "/spec/volumeClaimTemplates/0/spec/storageClassName",
                POD + "/imagePullSecrets/0/name",
                POD + "/volumes/1/secret/secretName",
                POD + "/nodeSelector/a",
                POD + "/priorityClassName",
                POD + "/tolerations/0/value",
                selector + "/matchLabels/a",
                selector + "/matchExpressions/0/values/0"))
        .allSatisfy(pointer -> assertThat(at(set, pointer)).as(pointer).isEqualTo(value));
  }

  @Test
  void largeNumbersStayWholeNumbersWhereKubernetesTakesThose() throws IOException {
    Release release =
        releaseFromFile(
            """
            terminationGracePeriodSeconds: 1000000
            podDisruptionBudget: {maxUnavailable: 1000000}
            podSecurityContext: {runAsUser: 1000000, supplementalGroups: [1000000]}
            startupProbe: {failureThreshold: 1000000}
            tolerations: [{key: a, tolerationSeconds: 1000000}]
            """);
    JsonObject set = release.only("StatefulSet");
    assertThat(
            List.of(
                at(release.only("PodDisruptionBudget"), "/spec/maxUnavailable"),
                at(set, POD + "/terminationGracePeriodSeconds"),
                at(set, POD + "/securityContext/runAsUser"),
                at(set, POD + "/securityContext/supplementalGroups/0"),
                at(set, POD + "/tolerations/0/tolerationSeconds"),
                at(set, CONTAINER + "/startupProbe/failureThreshold")))
        .containsOnly(1_000_000);
  }

  @Test
  void aNumberWhoseDigitsHelmHasLostIsRefused() {
    assertThatThrownBy(() -> releaseFromFile("image: {tag: 9007199254740993}"))
        .hasMessageContainingAll("tag is", "put it in quotes");
  }

  @Test
  void secretsAreMountedWhereTheVariablesPointAndProbesAndScrapesUseThem() {
    Release release =
        new Release(
            "z4",
            "auth.secretName=keys",
            "auth.readTokenKey=read",
            "tls.secretName=certs",
            "serviceMonitor.enabled=true");
    JsonObject set = release.only("StatefulSet");
    JsonObject scrape = listAt(release.only("ServiceMonitor"), "/spec/endpoints").get(0);

    assertThat(release.environment("z4-0"))
        .containsAllEntriesOf(
            Map.of(
                "Z4_AUTH_TOKEN_FILE", "/etc/z4/auth/auth-token",
                "Z4_READ_TOKEN_FILE", "/etc/z4/auth/read",
                "Z4_CLUSTER_SECRET_FILE", "/etc/z4/auth/cluster-secret",
                "Z4_TLS_CERT", "/etc/z4/tls/tls.crt",
                "Z4_TLS_KEY", "/etc/z4/tls/tls.key",
                "Z4_TLS_CA", "/etc/z4/tls/ca.crt"));
    Map.of("auth", "keys", "tls", "certs")
        .forEach(
            (volume, secret) -> {
              assertThat(listAt(set, CONTAINER + "/volumeMounts"))
                  .contains(
                      JsonObject.of(
                          "name", volume, "mountPath", "/etc/z4/" + volume, "readOnly", true));
              assertThat(listAt(set, POD + "/volumes"))
                  .contains(
                      JsonObject.of("name", volume, "secret", JsonObject.of("secretName", secret)));
            });
    for (String kind : List.of("startup", "liveness", "readiness")) {
      String scheme = CONTAINER + "/" + kind + "Probe/httpGet/scheme";
      assertThat(at(set, scheme)).isEqualTo("HTTPS");
      assertThat(at(new Release("z4").only("StatefulSet"), scheme)).isEqualTo("HTTP");
    }
    assertThat(at(scrape, "/scheme")).isEqualTo("https");
    assertThat(at(scrape, "/authorization/credentials"))
        .isEqualTo(JsonObject.of("name", "keys", "key", "read"));
    assertThat(at(scrape, "/tlsConfig/serverName") + ":6356")
        .isEqualTo(release.address("z4-0", "raft"));
  }

  @Test
  void anyReleaseNameGivesNamesThatKubernetesTakes() {
    for (String name : List.of("2024", "a.b", "x".repeat(53), "x".repeat(51) + "-y")) {
      Release release = new Release(name);
      assertThat(release.objects)
          .extracting(object -> (String) at(object, "/metadata/name"))
          .allMatch(each -> each.matches("[a-z][-a-z0-9]{0,61}[a-z0-9]"));
      assertThat((String) at(release.only("StatefulSet"), "/metadata/name"))
          .hasSizeLessThanOrEqualTo(52);
    }
  }

  @Test
  void theSchemaRefusesMistakes() {
    Map.of(
            "replicaCount=0", "replicaCount",
            "replicaCount=16", "replicaCount",
            "replicas=3", "replicas",
            "service.ports.sql=70000", "sql",
            "persistence.size=big", "size",
            "antiAffinity.mode=firm", "mode",
            "podDisruptionBudget.maxUnavailable=101%", "maxUnavailable",
            "podDisruptionBudget.maxUnavailable=-1", "maxUnavailable",
            "podAnnotations.a.b=c", "podAnnotations",
            "extraEnv[0].name=Z4_JOIN", "extraEnv")
        .forEach(
            (value, named) ->
                assertThatThrownBy(() -> new Release("z4", value))
                    .hasMessageContainingAll("schema", named));
  }
}
