# Three peers on one machine. `make compose_up` builds the image and starts them.
# docs/deployment.md has the ports and a walk-through.

x-peer: &peer
  image: ${Z4_IMAGE:-z4:local}
  pull_policy: never
  restart: unless-stopped
  # A leader hands over, and answers what is in flight, before it exits.
  stop_grace_period: 1m
  mem_limit: 1g
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

# The first peer listed founds the cluster, and only once all have answered that they are in none.
x-cluster: &cluster
  Z4_JOIN: peer1:6355,peer2:6355,peer3:6355
  # From the shell that runs Compose; an empty one is unset. docker-compose.tls.yaml adds TLS.
  Z4_AUTH_TOKEN: ${Z4_AUTH_TOKEN:-}
  Z4_READ_TOKEN: ${Z4_READ_TOKEN:-}
  Z4_CLUSTER_SECRET: ${Z4_CLUSTER_SECRET:-}

# Unlike the service's name, a host name still resolves after a plain `docker network connect`.
services:
  peer1:
    <<: *peer
    hostname: peer1
    # For all three: some versions of Compose fail when several services build one tag.
    build:
      context: ..
      dockerfile: docker/Dockerfile
      args:
        BASE_IMAGE: ${BASE_IMAGE:-eclipse-temurin:17-jre}
    environment:
      <<: *cluster
      Z4_PEER_ID: peer1
      Z4_PEER_ADVERTISE_ADDR: peer1:6356
      Z4_BOOTSTRAP_CLUSTER: "true"
    ports:
      - 127.0.0.1:6355:6355
      - 127.0.0.1:3306:3306
      - 127.0.0.1:2112:2112
    volumes:
      - peer1-data:/data

  peer2:
    <<: *peer
    hostname: peer2
    environment:
      <<: *cluster
      Z4_PEER_ID: peer2
      Z4_PEER_ADVERTISE_ADDR: peer2:6356
    ports:
      - 127.0.0.1:6455:6355
      - 127.0.0.1:3406:3306
      - 127.0.0.1:2212:2112
    volumes:
      - peer2-data:/data

  peer3:
    <<: *peer
    hostname: peer3
    environment:
      <<: *cluster
      Z4_PEER_ID: peer3
      Z4_PEER_ADVERTISE_ADDR: peer3:6356
    ports:
      - 127.0.0.1:6555:6355
      - 127.0.0.1:3506:3306
      - 127.0.0.1:2312:2112
    volumes:
      - peer3-data:/data

  prometheus:
    profiles: [monitoring]
    image: prom/prometheus:v2.53.0
    restart: unless-stopped
    ports:
      - 127.0.0.1:9090:9090
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus-data:/prometheus

  grafana:
    profiles: [monitoring]
    image: grafana/grafana:11.1.0
    restart: unless-stopped
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/z4.json
    ports:
      - 127.0.0.1:3000:3000
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro

volumes:
  peer1-data:
  peer2-data:
  peer3-data:
  prometheus-data:
