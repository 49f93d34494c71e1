{{- include "z4.convertStringFields" .Values -}}
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: {{ include "z4.fullname" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "z4.labels" . | nindent 4 }}
spec:
  replicas: {{ .Values.replicaCount }}
  serviceName: {{ include "z4.headless" . }}
  # No peer is ready without the others, so they cannot start one by one.
  podManagementPolicy: Parallel
  updateStrategy:
    type: RollingUpdate
  selector:
    matchLabels:
      {{- include "z4.selectorLabels" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- merge (include "z4.labels" . | fromYaml) (.Values.podLabels | default dict) | toYaml | nindent 8 }}
      {{- with .Values.podAnnotations }}
      annotations:
        {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      # A service named z4 or z4-peer would otherwise put variables named Z4_… into the pod.
      enableServiceLinks: false
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: {{ int64 .Values.terminationGracePeriodSeconds }}
      securityContext:
        {{- toYaml .Values.podSecurityContext | nindent 8 }}
      {{- range $key := list "imagePullSecrets" "nodeSelector" "tolerations" "topologySpreadConstraints" "priorityClassName" }}
      {{- with get $.Values $key }}
      {{- dict $key . | toYaml | nindent 6 }}
      {{- end }}
      {{- end }}
      affinity:
        {{- if .Values.affinity }}
        {{- toYaml .Values.affinity | nindent 8 }}
        {{- else }}
        {{- $peers := dict "matchLabels" (include "z4.selectorLabels" . | fromYaml) }}
        {{- $term := dict "topologyKey" .Values.antiAffinity.topologyKey "labelSelector" $peers }}
        podAntiAffinity:
          {{- if eq .Values.antiAffinity.mode "hard" }}
          requiredDuringSchedulingIgnoredDuringExecution:
            {{- list $term | toYaml | nindent 12 }}
          {{- else }}
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                {{- toYaml $term | nindent 16 }}
          {{- end }}
        {{- end }}
      containers:
        - name: z4
          image: {{ printf "%s:%s" .Values.image.repository (.Values.image.tag | default .Chart.AppVersion) | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          securityContext:
            {{- toYaml .Values.securityContext | nindent 12 }}
          ports:
            - {name: grpc, containerPort: 6355}
            - {name: raft, containerPort: 6356}
            - {name: sql, containerPort: 3306}
            - {name: http, containerPort: 2112}
          env:
            - name: Z4_PEER_ID
              valueFrom:
                fieldRef:
                  fieldPath: metadata.name
            - name: Z4_PEER_ADVERTISE_ADDR
              value: "$(Z4_PEER_ID).{{ include "z4.domain" . }}:6356"
            # Pod 0 founds the cluster only once all pods have answered that they are in none.
            - name: Z4_JOIN
              value: {{ include "z4.join" . | quote }}
            - name: Z4_BOOTSTRAP_CLUSTER
              value: "true"
            - name: Z4_DATA_DIR
              value: /data
            {{- if .Values.auth.secretName }}
            {{- range $name, $key := dict "AUTH_TOKEN" .Values.auth.tokenKey "READ_TOKEN" .Values.auth.readTokenKey "CLUSTER_SECRET" .Values.auth.clusterSecretKey }}
            {{- if $key }}
            - {name: Z4_{{ $name }}_FILE, value: /etc/z4/auth/{{ $key }}}
            {{- end }}
            {{- end }}
            {{- end }}
            {{- if .Values.tls.secretName }}
            - {name: Z4_TLS_CERT, value: /etc/z4/tls/tls.crt}
            - {name: Z4_TLS_KEY, value: /etc/z4/tls/tls.key}
            - {name: Z4_TLS_CA, value: /etc/z4/tls/ca.crt}
            {{- end }}
            {{- if not (contains "Z4_HTTP_HOSTS" (toYaml .Values.extraEnv)) }}
            {{- $service := include "z4.fullname" . }}
            {{- $inNamespace := printf "%s.%s" $service .Release.Namespace }}
            - name: Z4_HTTP_HOSTS
              value: {{ printf "%s,%s,%s.svc,%s.svc.%s" $service $inNamespace $inNamespace $inNamespace .Values.clusterDomain | quote }}
            {{- end }}
            {{- with .Values.extraEnv }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          {{- with .Values.extraEnvFrom }}
          envFrom:
            {{- toYaml . | nindent 12 }}
          {{- end }}
          {{- $scheme := ternary "HTTP" "HTTPS" (empty .Values.tls.secretName) }}
          startupProbe:
            httpGet: {path: /healthz, port: http, scheme: {{ $scheme }}}
            {{- with .Values.startupProbe }}{{ toYaml . | nindent 12 }}{{ end }}
          # Not /readyz: a restart does nothing for a peer that lacks a majority.
          livenessProbe:
            httpGet: {path: /healthz, port: http, scheme: {{ $scheme }}}
            {{- with .Values.livenessProbe }}{{ toYaml . | nindent 12 }}{{ end }}
          readinessProbe:
            httpGet: {path: /readyz, port: http, scheme: {{ $scheme }}}
            {{- with .Values.readinessProbe }}{{ toYaml . | nindent 12 }}{{ end }}
          resources:
            {{- toYaml .Values.resources | nindent 12 }}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: tmp, mountPath: /tmp}
            {{- range $name := list "auth" "tls" }}
            {{- if (get $.Values $name).secretName }}
            - {name: {{ $name }}, mountPath: /etc/z4/{{ $name }}, readOnly: true}
            {{- end }}
            {{- end }}
            {{- with .Values.extraVolumeMounts }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
      volumes:
        - name: tmp
          emptyDir: {}
        {{- range $name := list "auth" "tls" }}
        {{- with (get $.Values $name).secretName }}
        - name: {{ $name }}
          secret: {secretName: {{ quote . }}}
        {{- end }}
        {{- end }}
        {{- with .Values.extraVolumes }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
  volumeClaimTemplates:
    - metadata:
        name: data
        # These cannot change, so they hold no version.
        labels:
          {{- include "z4.selectorLabels" . | nindent 10 }}
      spec:
        accessModes: [ReadWriteOnce]
        {{- with .Values.persistence.storageClass }}
        storageClassName: {{ quote . }}
        {{- end }}
        resources:
          requests:
            storage: {{ .Values.persistence.size | quote }}
