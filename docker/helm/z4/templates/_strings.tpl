{{/*
Helm reads 7 and true as a number and a boolean, also where Kubernetes takes only a string. This
turns those into strings, in place, in the map that it is given and in all maps within that. A
template that uses such a field calls it first, on .Values.
*/}}
{{- define "z4.convertStringFields" -}}
{{- $strings := list "tag" "storageClass" "priorityClassName" "tokenKey" "readTokenKey" "clusterSecretKey"
  "name" "secretName" "claimName" "key" "value" "prefix" "path" "subPath" -}}
{{- $mapsOfStrings := list "annotations" "podAnnotations" "labels" "podLabels" "matchLabels"
  "nodeSelector" "volumeAttributes" -}}
{{- $parent := . -}}
{{- range $field, $value := omit $parent "global" -}}
  {{- if kindIs "map" $value -}}
    {{- if has $field $mapsOfStrings -}}
      {{- range $key, $each := $value -}}
        {{- $_ := set $value $key (include "z4.string" (list $key $each)) -}}
      {{- end -}}
    {{- else -}}
      {{- include "z4.convertStringFields" $value -}}
    {{- end -}}
  {{- else if kindIs "slice" $value -}}
    {{- $items := list -}}
    {{- range $item := $value -}}
      {{- if kindIs "map" $item -}}
        {{- include "z4.convertStringFields" $item -}}
      {{- else if eq $field "values" -}}
        {{- $item = include "z4.string" (list $field $item) -}}
      {{- end -}}
      {{- $items = append $items $item -}}
    {{- end -}}
    {{- $_ := set $parent $field $items -}}
  {{- else if and (has $field $strings) (not (kindIs "invalid" $value)) -}}
    {{- $_ := set $parent $field (include "z4.string" (list $field $value)) -}}
  {{- end -}}
{{- end -}}
{{- end -}}

{{/*
Takes a list of a field's name and its value, and prints the value. A number from a values file is
a float, which a template would print as 1e+06, and which has lost digits if it is 2^53 or more.
*/}}
{{- define "z4.string" -}}
{{- $value := last . -}}
{{- if kindIs "float64" $value -}}
  {{- if or (ge $value 9007199254740992.0) (le $value -9007199254740992.0) -}}
    {{- fail (printf "%s is %v, a number too long for Helm to keep its digits; put it in quotes" (first .) $value) -}}
  {{- end -}}
  {{- toJson $value -}}
{{- else -}}
  {{- $value -}}
{{- end -}}
{{- end -}}
