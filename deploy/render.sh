#!/usr/bin/env bash
# Prints imagegate.yaml: the chart with its default values, less the labels that would claim it for Helm.
set -euo pipefail
cd "$(dirname "$0")/.."
echo '# Generated from charts/imagegate by `make deploy`. Patch it in kustomization.yaml rather than here.'
helm template imagegate charts/imagegate --namespace imagegate --kube-version 1.28.0 |
  grep -Ev '^# Source: |^ *$|helm.sh/chart: |app.kubernetes.io/managed-by: '
