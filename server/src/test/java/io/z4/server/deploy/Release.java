package io.z4.server.deploy;

import static org.assertj.core.api.Assertions.assertThat;

import com.marcnuri.helm.Helm;
import com.marcnuri.helm.TemplateCommand;
import io.vertx.core.json.Json;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.yaml.snakeyaml.Yaml;

/** The chart, rendered for one release in the namespace {@code jobs}. */
final class Release {
  static final Helm CHART = new Helm(Commands.DOCKER.resolve("helm/z4"));
  static final String POD = "/spec/template/spec";
  static final String CONTAINER = POD + "/containers/0";

  final List<JsonObject> objects = new ArrayList<>();

  /** Each of {@code values} is as after Helm's {@code --set}. */
  Release(String name, String... values) {
    this(name, CHART.template(), values);
  }

  Release(String name, Path valuesFile) {
    this(name, CHART.template().withValuesFile(valuesFile));
  }

  private Release(String name, TemplateCommand command, String... values) {
    command.withName(name).withNamespace("jobs");
    for (String value : values) {
      String[] parts = value.split("=", 2);
      command.set(parts[0], parts[1]);
    }
    for (Object document : new Yaml().loadAll(command.call())) {
      objects.add(new JsonObject(Json.encode(document)));
    }
  }

  static Object at(JsonObject object, String pointer) {
    return io.vertx.core.json.pointer.JsonPointer.from(pointer).queryJson(object);
  }

  static List<JsonObject> listAt(JsonObject object, String pointer) {
    return ((JsonArray) at(object, pointer)).stream().map(JsonObject.class::cast).toList();
  }

  List<JsonObject> all(String kind) {
    return objects.stream().filter(object -> object.getString("kind").equals(kind)).toList();
  }

  JsonObject only(String kind) {
    assertThat(all(kind)).as(kind).hasSize(1);
    return all(kind).get(0);
  }

  /** The service that gives the pods their names. */
  JsonObject governingService() {
    Object name = at(only("StatefulSet"), "/spec/serviceName");
    return all("Service").stream()
        .filter(service -> at(service, "/metadata/name").equals(name))
        .findAny()
        .orElseThrow();
  }

  List<String> pods() {
    JsonObject set = only("StatefulSet");
    return IntStream.range(0, (Integer) at(set, "/spec/replicas"))
        .mapToObj(ordinal -> at(set, "/metadata/name") + "-" + ordinal)
        .toList();
  }

  /** The address that Kubernetes' DNS gives to a named port of a pod. */
  String address(String pod, String portName) {
    JsonObject service = governingService();
    JsonObject port =
        listAt(only("StatefulSet"), CONTAINER + "/ports").stream()
            .filter(each -> each.getString("name").equals(portName))
            .findAny()
            .orElseThrow();
    return "%s.%s.%s.svc.cluster.local:%d"
        .formatted(
            pod,
            at(service, "/metadata/name"),
            at(service, "/metadata/namespace"),
            port.getInteger("containerPort"));
  }

  /** A pod's variables as the kubelet makes them: {@code $(NAME)} refers to an earlier one. */
  Map<String, String> environment(String pod) {
    Map<String, String> variables = new HashMap<>();
    for (JsonObject variable : listAt(only("StatefulSet"), CONTAINER + "/env")) {
      boolean isPodName = "metadata.name".equals(at(variable, "/valueFrom/fieldRef/fieldPath"));
      String value = isPodName ? pod : variable.getString("value");
      for (var earlier : variables.entrySet()) {
        value = value.replace("$(" + earlier.getKey() + ")", earlier.getValue());
      }
      variables.put(variable.getString("name"), value);
    }
    return variables;
  }
}
