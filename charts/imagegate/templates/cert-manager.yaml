{{- if eq .Values.certificates.mode "cert-manager" }}
{{- $name := include "imagegate.fullname" . }}
apiVersion: cert-manager.io/v1
kind: Certificate
metadata:
  name: {{ $name }}
  {{- include "imagegate.namespaceAndLabels" . | nindent 2 }}
spec:
  secretName: {{ include "imagegate.tlsSecret" . }}
  dnsNames: [{{ $name }}.{{ .Release.Namespace }}.svc]
  issuerRef:
    {{- .Values.certificates.issuerRef | default (dict "kind" "Issuer" "name" $name) | toYaml | nindent 4 }}
{{- if not .Values.certificates.issuerRef }}
---
apiVersion: cert-manager.io/v1
kind: Issuer
metadata:
  name: {{ $name }}
  {{- include "imagegate.namespaceAndLabels" . | nindent 2 }}
spec:
  ca:
    secretName: {{ $name }}-root
---
# A lasting CA, so that renewing the serving certificate does not change the caBundle.
apiVersion: cert-manager.io/v1
kind: Certificate
metadata:
  name: {{ $name }}-root
  {{- include "imagegate.namespaceAndLabels" . | nindent 2 }}
spec:
  isCA: true
  commonName: imagegate CA
  secretName: {{ $name }}-root
  duration: 87600h
  privateKey:
    rotationPolicy: Never
  issuerRef:
    kind: Issuer
    name: {{ $name }}-root
---
apiVersion: cert-manager.io/v1
kind: Issuer
metadata:
  name: {{ $name }}-root
  {{- include "imagegate.namespaceAndLabels" . | nindent 2 }}
spec:
  selfSigned: {}
{{- end }}
{{- end }}
