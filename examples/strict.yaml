# For a cluster that runs only your own, pinned images. Put your registry in place of registry.example.com.
version: 1
mode: enforce
onError: deny
inspect: layers
checks:
  registry:
    allow: ["registry.example.com/*"]
    requireDigest: true
  ports:
    allow: [8000-9999]
    sources: [image, pod, inferred]
  user:
    minUid: 1000
    allowRootGroup: false
  secrets: {}
  files:
    allowSetuid: false
    allowSetgid: false
  age: { max: 180d, action: warn }
  entrypoint: { action: warn }
  portMismatch: {}
