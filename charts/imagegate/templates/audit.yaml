{{- if .Values.audit.enabled }}
{{- /* Both are rendered empty, so an upgrade leaves alone what the replicas keep in them. */}}
apiVersion: coordination.k8s.io/v1
kind: Lease
metadata:
  name: {{ include "imagegate.fullname" . }}-audit
  {{- include "imagegate.namespaceAndLabels" . | nindent 2 }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "imagegate.fullname" . }}-audit
  {{- include "imagegate.namespaceAndLabels" . | nindent 2 }}
{{- else if .Values.audit.notify.urlSecret.name }}
{{- fail "audit.notify needs audit.enabled" }}
{{- end }}
