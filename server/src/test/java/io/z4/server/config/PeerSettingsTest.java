package io.z4.server.config;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.z4.core.raft.StartException;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class PeerSettingsTest {
  @Test
  void withNoVariablesAPeerIsALoopbackClusterOfOne() {
    PeerSettings settings = PeerSettings.from(Map.of("Z4_PEER_ID", "  "));

    assertThat(settings.bootstrap()).isTrue();
    assertThat(settings.bindHost()).isEqualTo("127.0.0.1");
    assertThat(settings.raft().address()).hasToString("127.0.0.1:6356");
    assertThat(settings.raft().grpcPort()).isEqualTo(6355);
  }

  @Test
  void anAddressBeyondLoopbackOpensEveryInterface() {
    assertThat(
            PeerSettings.from(Map.of("Z4_PEER_ADVERTISE_ADDR", "192.0.2.1:7"))
                .raft()
                .bindAddress()
                .isAnyLocalAddress())
        .isTrue();
  }

  @Test
  void onlyAnUnprotectedPeerBeyondLoopbackGetsTheOneWarning() {
    Map<String, String> variables = new java.util.HashMap<>();
    assertThat(PeerSettings.from(variables).warnings()).isEmpty();

    variables.put("Z4_BIND_ADDR", "0.0.0.0");
    assertThat(PeerSettings.from(variables).warnings())
        .singleElement()
        .asString()
        .contains("Z4_AUTH_TOKEN", "Z4_CLUSTER_SECRET");

    variables.put("Z4_AUTH_TOKEN", "token");
    assertThat(PeerSettings.from(variables).warnings())
        .singleElement()
        .asString()
        .doesNotContain("Z4_AUTH_TOKEN");

    variables.put("Z4_CLUSTER_SECRET", "secret");
    assertThat(PeerSettings.from(variables).warnings()).isEmpty();
  }

  @ParameterizedTest
  @CsvSource({"' T ',true", "yes,true", "1,true", "No,false", "f,false", "'',false"})
  void booleansHaveSeveralSpellings(String text, boolean value) {
    assertThat(
            PeerSettings.from(Map.of("Z4_PEER_ID", "a", "Z4_BOOTSTRAP_CLUSTER", text)).bootstrap())
        .isEqualTo(value);
  }

  @ParameterizedTest
  @CsvSource({
    "Z4_SERVICE_PORT,70000",
    "Z4_SQL_PORT,6355",
    "Z4_BOOTSTRAP_CLUSTER,maybe",
    "Z4_PEER_ADVERTISE_ADDR,host",
    "Z4_JOIN,a:1",
    "Z4_WRITE_TIMEOUT_MILLIS,0",
    "Z4_SNAPSHOT_BYTES,lots",
    "Z4_PEER_ID,a\tb"
  })
  void aBadValueIsNamedInOneLine(String name, String value) {
    assertThatThrownBy(() -> PeerSettings.from(Map.of(name, value)))
        .isInstanceOf(StartException.class)
        .hasMessageContaining(name)
        .hasMessageNotContaining("\n");
  }
}
