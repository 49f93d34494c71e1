MVN ?= mvn -B -ntp
DIST := server/target/z4
SOURCES := pom.xml $(wildcard */pom.xml) \
	$(shell find protocol/src/main core/src/main server/src/main server/src/dist server/src/assembly)

FIGURES ?= start one three lateness idle failover policies sweeps overload schedules tls \
	backlog memory churn upgrade kept waits tenants stages due queues payloads fsync steady
SYSTEMS ?= grpc client rabbitmq nats
export PATH := $(PATH):/usr/sbin:/sbin
JAVA_TOOL = java -XX:+UseSerialGC -cp target/test-classes:target/classes:$$(cat target/test.classpath)

.PHONY: help run dist test simulate bench figures sql_figures faults soak tools compose_up compose_down compose_test kube_test format clean

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z_]+:.*## / { printf "  make %-14s %s\n", $$1, $$2 }' Makefile

run: dist ## Build, and start one peer
	@exec $(DIST)/bin/z4

dist: $(DIST).tar.gz ## Build server/target/z4 and a .tar.gz of it

$(DIST).tar.gz: $(SOURCES)
	rm -rf $(DIST)
	$(MVN) -q package -Dmaven.test.skip
	tar -czf $@ -C server/target z4

test: ## Check the format, run the static checks and all tests
	$(MVN) -Pchecks clean verify
	PATH="$(Z4_PYTHON_BIN)$(if $(Z4_PYTHON_BIN),:)$$PATH" clients/python/check

simulate: ## Simulate SEEDS (10000) clusters under faults, without and with servers, from the seed FIRST (1)
	$(MVN) -q test -Dtest='*SimulationTest#seedsRunClean' \
		-Dlogback.statusListenerClass=ch.qos.logback.core.status.NopStatusListener \
		-Dz4.seeds=$(or $(SEEDS),10000) -Dz4.firstSeed=$(or $(FIRST),1) -Dz4.log=$(or $(LOG),OFF)

bench: tools ## Compare z4 with RabbitMQ and NATS; SYSTEMS names some
	@for system in $(filter rabbitmq nats,$(SYSTEMS)); do command -v $$system-server >/dev/null || { \
		echo "make bench needs $$system: apt-get install $$system-server"; exit 1; }; done
	cd server && $(JAVA_TOOL) io.z4.server.bench.Comparison $(SYSTEMS)

figures: tools ## Measure the other figures of docs/performance.md; FIGURES names some, as NAME or NAME=SIZE
	cd server && $(JAVA_TOOL) io.z4.server.bench.Figures $(FIGURES)

sql_figures: tools ## Measure the figures of docs/sql.md
	cd server && $(JAVA_TOOL) io.z4.server.sql.SqlBenchmark

faults: tools ## Run PEERS (3) real peers under faults for MINUTES (5); SEED repeats a run
	@for program in unshare ip nft; do command -v $$program >/dev/null || { \
		echo "make faults needs $$program: apt-get install util-linux iproute2 nftables"; exit 1; }; done
	@server/src/test/build-release-1 >/dev/null
	cd server && unshare --map-root-user --net --mount $(JAVA_TOOL) io.z4.server.faults.Faults \
		$(or $(PEERS),3) $(or $(MINUTES),5) $(SEED)

soak: tools ## Check for MINUTES (30) that heap, disk, threads and files level off
	cd server && $(JAVA_TOOL) io.z4.server.faults.Soak $(or $(MINUTES),30)

tools: dist
	$(MVN) -q package -DskipTests dependency:build-classpath -Dmdep.outputFile=target/test.classpath

compose_up: dist ## Build the image, and start three peers in Docker
	@docker/up

compose_down: ## Remove those peers and their data
	docker/compose --profile monitoring down --volumes

compose_test: tools ## Put such a cluster through faults, and check that it loses nothing
	docker/test/run sh -c 'cd server && $(JAVA_TOOL) io.z4.server.deploy.ComposeScenario'

kube_test: tools ## Upgrade and resize the Helm chart on a private Kubernetes, losing nothing
	docker/test/private-cluster sh -c 'cd server && $(JAVA_TOOL) io.z4.server.deploy.KubernetesScenario'

format: ## Format the sources
	$(MVN) -q spotless:apply

clean: ## Delete what was built
	$(MVN) -q clean
