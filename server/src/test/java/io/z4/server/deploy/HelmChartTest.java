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
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

class HelmChartTest {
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
            "extraEnv[0].name=Z4_JOIN", "extraEnv")
        .forEach(
            (value, named) ->
                assertThatThrownBy(() -> new Release("z4", value))
                    .hasMessageContainingAll("schema", named));
  }
}
