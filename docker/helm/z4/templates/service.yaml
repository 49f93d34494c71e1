{{- include "z4.convertStringFields" .Values -}}
apiVersion: v1
kind: Service
metadata:
  name: {{ include "z4.fullname" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "z4.labels" . | nindent 4 }}
    app.kubernetes.io/component: clients
  {{- with .Values.service.annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  type: {{ .Values.service.type }}
  selector:
    {{- include "z4.selectorLabels" . | nindent 4 }}
  ports:
    {{- range $name, $port := .Values.service.ports }}
    - {name: {{ $name }}, port: {{ $port }}, targetPort: {{ $name }}}
    {{- end }}
