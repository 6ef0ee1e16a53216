apiVersion: v1
kind: Service
metadata:
  name: {{ include "imagegate.fullname" . }}
  {{- include "imagegate.namespaceAndLabels" . | nindent 2 }}
spec:
  selector:
    {{- include "imagegate.selectorLabels" . | nindent 4 }}
  ports:
    - name: webhook
      port: 443
      targetPort: webhook
    - name: admin
      port: 8080
      targetPort: admin
