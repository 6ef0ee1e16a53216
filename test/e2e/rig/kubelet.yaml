# A kubelet that asks little of its machine, which may itself be a container.
apiVersion: kubelet.config.k8s.io/v1beta1
kind: KubeletConfiguration
failCgroupV1: false
failSwapOn: false
cgroupDriver: cgroupfs
cgroupsPerQOS: false
enforceNodeAllocatable: []
oomScoreAdj: 0
resolvConf: ""
makeIPTablesUtilChains: false
evictionHard: {}
imageGCHighThresholdPercent: 100
authentication: { anonymous: { enabled: true }, webhook: { enabled: false } }
authorization: { mode: AlwaysAllow }
