apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - namespace.yaml
  - imagegate.yaml
# No image is published. Build and push one with `make image`, then name it here or in an overlay:
# images:
#   - name: imagegate
#     newName: registry.example.com/imagegate
