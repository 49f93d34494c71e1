{{- include "z4.convertStringFields" .Values -}}
{{- if .Values.serviceMonitor.enabled }}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: {{ include "z4.fullname" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- merge (include "z4.labels" . | fromYaml) (.Values.serviceMonitor.labels | default dict) | toYaml | nindent 4 }}
spec:
  # The headless service alone, or each peer would be scraped twice.
  selector:
    matchLabels:
      {{- include "z4.selectorLabels" . | nindent 6 }}
      app.kubernetes.io/component: peers
  endpoints:
    - port: http
      path: /metrics
      interval: {{ .Values.serviceMonitor.interval }}
      {{- $key := .Values.auth.readTokenKey | default .Values.auth.tokenKey }}
      {{- if and .Values.auth.secretName $key }}
      authorization:
        credentials: {name: {{ quote .Values.auth.secretName }}, key: {{ quote $key }}}
      {{- end }}
      {{- with .Values.tls.secretName }}
      scheme: https
      tlsConfig:
        ca:
          secret: {name: {{ quote . }}, key: ca.crt}
        # Pods are scraped by address, and all have the one certificate.
        serverName: {{ include "z4.fullname" $ }}-0.{{ include "z4.domain" $ }}
      {{- end }}
{{- end }}
