{{- if .Values.podDisruptionBudget.enabled }}
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: {{ include "z4.fullname" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "z4.labels" . | nindent 4 }}
spec:
  maxUnavailable: {{ toJson .Values.podDisruptionBudget.maxUnavailable }}
  selector:
    matchLabels:
      {{- include "z4.selectorLabels" . | nindent 6 }}
{{- end }}
