apiVersion: v1
kind: Namespace
metadata:
  name: imagegate
  labels:
    pod-security.kubernetes.io/enforce: restricted
