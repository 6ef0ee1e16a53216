{{- define "imagegate.name" -}}
{{- .Values.nameOverride | default .Chart.Name | trunc 63 | trimSuffix "-" }}
{{- end }}

{{- define "imagegate.fullname" -}}
{{- $name := include "imagegate.name" . }}
{{- $derived := contains $name .Release.Name | ternary .Release.Name (printf "%s-%s" .Release.Name $name) }}
{{- .Values.fullnameOverride | default $derived | trunc 63 | trimSuffix "-" }}
{{- end }}

{{- define "imagegate.selectorLabels" -}}
app.kubernetes.io/name: {{ include "imagegate.name" . }}
app.kubernetes.io/instance: {{ .Release.Name | quote }}
app.kubernetes.io/component: webhook
{{- end }}

{{- define "imagegate.labels" -}}
{{ include "imagegate.selectorLabels" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
helm.sh/chart: {{ printf "%s-%s" .Chart.Name .Chart.Version | replace "+" "_" }}
{{- with .Values.commonLabels }}
{{ toYaml . }}
{{- end }}
{{- end }}

{{/* What follows `name:` in the metadata of an object in the release's namespace. */}}
{{- define "imagegate.namespaceAndLabels" -}}
namespace: {{ .Release.Namespace | quote }}
labels:
  {{- include "imagegate.labels" . | nindent 2 }}
{{- end }}

{{- define "imagegate.image" -}}
{{- with .Values.image }}
{{- if .digest }}{{ .repository }}@{{ .digest }}{{ else }}{{ .repository }}:{{ .tag | default $.Chart.AppVersion | toJson | trimAll "\"" }}{{ end }}
{{- end }}
{{- end }}

{{- define "imagegate.serviceAccount" -}}
{{- if .Values.serviceAccount.create }}
{{- .Values.serviceAccount.name | default (include "imagegate.fullname" .) }}
{{- else }}
{{- required "serviceAccount.name is needed when serviceAccount.create is false" .Values.serviceAccount.name }}
{{- end }}
{{- end }}

{{- define "imagegate.policyConfigMap" -}}
{{- .Values.existingPolicyConfigMap | default (printf "%s-policy" (include "imagegate.fullname" .)) }}
{{- end }}

{{- define "imagegate.policy" -}}
{{- if .Values.policyText }}
{{- .Values.policyText }}
{{- else }}
{{- $checks := dict }}
{{- range $name, $settings := .Values.policy.checks }}
{{- if not (has (toJson $settings) (list "false" "null")) }}{{ $_ := set $checks $name $settings }}{{ end }}
{{- end }}
{{- toYaml (set (omit .Values.policy "checks") "checks" $checks) }}
{{- end }}
{{- end }}

{{- define "imagegate.mode" -}}
{{- $policy := include "imagegate.policy" . | fromYaml }}
{{- with $policy.Error }}{{ fail (printf "policyText is not valid YAML: %s" .) }}{{ end }}
{{- $policy.mode | default "enforce" }}
{{- end }}

{{- define "imagegate.failurePolicy" -}}
{{- .Values.webhook.failurePolicy | default (eq (include "imagegate.mode" .) "enforce" | ternary "Fail" "Ignore") }}
{{- end }}

{{/* The Secret that is mounted for TLS. Empty when the server manages its own certificate. */}}
{{- define "imagegate.tlsSecret" -}}
{{- if eq .Values.certificates.mode "cert-manager" }}
{{- include "imagegate.fullname" . }}-tls
{{- else if eq .Values.certificates.mode "existing-secret" }}
{{- required "certificates.secretName is needed when certificates.mode is existing-secret" .Values.certificates.secretName }}
{{- end }}
{{- end }}
