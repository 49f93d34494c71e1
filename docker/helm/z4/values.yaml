# Peers. Three bear the loss of one, and five of two. Read docs/deployment.md before you lower it.
replicaCount: 3

# No image is published: build docker/Dockerfile, and push it to a registry of yours.
image:
  repository: z4
  # The chart's appVersion if empty. Quote a tag such as "1.10", which YAML reads as 1.1.
  tag: ""
  pullPolicy: IfNotPresent
imagePullSecrets: []

# In place of the name made from the release's.
fullnameOverride: ""
clusterDomain: cluster.local

# The service for clients, which holds the ready peers.
service:
  type: ClusterIP
  annotations: {}
  ports:
    grpc: 6355
    sql: 3306
    http: 2112

# Each peer's volume. Kubernetes does not let an upgrade change these.
persistence:
  size: 10Gi
  # The cluster's default if empty.
  storageClass: ""

# The heap is half of the memory limit. A CPU limit would add its pauses to every write.
resources:
  requests:
    cpu: 500m
    memory: 1Gi
  limits:
    memory: 1Gi

# A Secret of yours with the tokens and the cluster secret (docs/security.md). It is mounted, so
# the peers follow its changes without a restart. An empty key leaves that one unset.
auth:
  secretName: ""
  tokenKey: auth-token
  readTokenKey: ""
  clusterSecretKey: cluster-secret

# A Secret of yours with tls.crt, tls.key and ca.crt, as cert-manager makes it. It turns on TLS on
# all ports. docs/deployment.md lists the names that the certificate needs.
tls:
  secretName: ""

# More variables of docs/configuration.md, as a container's `env` and `envFrom`. The chart itself
# sets ids, addresses, ports, the data folder, Z4_JOIN and Z4_BOOTSTRAP_CLUSTER.
extraEnv: []
extraEnvFrom: []
extraVolumes: []
extraVolumeMounts: []

# soft: peers go to different nodes where that is possible. hard: they must.
antiAffinity:
  mode: soft
  topologyKey: kubernetes.io/hostname
# Replaces antiAffinity.
affinity: {}
nodeSelector: {}
tolerations: []
topologySpreadConstraints: []
priorityClassName: ""
podAnnotations: {}
podLabels: {}

podDisruptionBudget:
  enabled: true
  # A number of peers, or a percentage. Kubernetes rounds a percentage up, so 34% of three peers
  # is two, and a drain may then stop the cluster. 33% is one of three, or two of five.
  maxUnavailable: 1

podSecurityContext:
  runAsNonRoot: true
  runAsUser: 10001
  runAsGroup: 10001
  fsGroup: 10001
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile:
    type: RuntimeDefault
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities:
    drop: [ALL]

# A start checks all stored data, so a large backlog needs a patient startup probe.
startupProbe:
  periodSeconds: 2
  timeoutSeconds: 2
  failureThreshold: 300
livenessProbe:
  periodSeconds: 10
  timeoutSeconds: 5
  failureThreshold: 6
readinessProbe:
  periodSeconds: 3
  timeoutSeconds: 3
  failureThreshold: 3
terminationGracePeriodSeconds: 60

# Needs the Prometheus operator.
serviceMonitor:
  enabled: false
  interval: 15s
  labels: {}
