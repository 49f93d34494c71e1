{{/* At most 52 characters: a StatefulSet adds 11 to make a label. A service must start with a letter. */}}
{{- define "z4.fullname" -}}
{{- $name := .Release.Name | replace "." "-" -}}
{{- if not (regexMatch "^[a-z]" $name) -}}
{{- $name = printf "z4-%s" $name -}}
{{- else if not (contains "z4" $name) -}}
{{- $name = printf "%s-z4" $name -}}
{{- end -}}
{{- .Values.fullnameOverride | default $name | trunc 52 | trimAll "-" -}}
{{- end -}}

{{- define "z4.headless" -}}
{{ include "z4.fullname" . }}-headless
{{- end -}}

{{/* What follows a pod's name in its DNS name. */}}
{{- define "z4.domain" -}}
{{ include "z4.headless" . }}.{{ .Release.Namespace }}.svc.{{ .Values.clusterDomain }}
{{- end -}}

{{/* The gRPC addresses of all pods. Pod 0 is first, and so the only one that may found the cluster. */}}
{{- define "z4.join" -}}
{{- range $i := until (int .Values.replicaCount) -}}
{{- if $i }},{{ end }}{{ include "z4.fullname" $ }}-{{ $i }}.{{ include "z4.domain" $ }}:6355
{{- end -}}
{{- end -}}

{{- define "z4.selectorLabels" -}}
app.kubernetes.io/name: z4
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{- define "z4.labels" -}}
{{ include "z4.selectorLabels" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
helm.sh/chart: {{ printf "%s-%s" .Chart.Name .Chart.Version | replace "+" "_" }}
{{- end -}}
