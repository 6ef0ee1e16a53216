// Pods as an API server lists them.

const OWNERS = {
  Deployment: (name) => ({ apiVersion: 'apps/v1', kind: 'ReplicaSet', name: `${name}-5d9c7b6f4` }),
  CronJob: (name) => ({ apiVersion: 'batch/v1', kind: 'Job', name: `${name}-${Math.floor(Date.now() / 60_000)}` }),
  StatefulSet: (name) => ({ apiVersion: 'apps/v1', kind: 'StatefulSet', name }),
};

/** `image` is what registry.push gave. `kind: 'Pod'` has no owner. */
export function runningPod(
  name,
  image,
  { namespace = 'shop', kind = 'Deployment', number = 0, container, phase = 'Running' } = {},
) {
  const metadata = {
    name: kind === 'Pod' ? name : `${name}-${number}`,
    namespace,
    creationTimestamp: new Date().toISOString(),
    labels: { 'pod-template-hash': '5d9c7b6f4' },
    annotations: { 'cni.example.com/address': `pod-${number}` },
    ownerReferences: kind === 'Pod' ? undefined : [{ ...OWNERS[kind](name), controller: true }],
  };
  const status = { phase, containerStatuses: [{ name: 'app', imageID: `${image.repository}@${image.digest}` }] };
  return {
    apiVersion: 'v1',
    kind: 'Pod',
    metadata,
    spec: { containers: [{ name: 'app', image: image.ref, ...container }] },
    status,
  };
}

export function policyConfigMap(text) {
  return {
    apiVersion: 'v1',
    kind: 'ConfigMap',
    metadata: { namespace: 'gate', name: 'policy' },
    data: { 'policy.yaml': text },
  };
}

/** What the chart's webhook configuration tells the audit. */
export function webhookConfiguration(failurePolicy = 'Fail') {
  const excluded = { key: 'kubernetes.io/metadata.name', operator: 'NotIn', values: ['gate', 'kube-system'] };
  return {
    apiVersion: 'admissionregistration.k8s.io/v1',
    kind: 'ValidatingWebhookConfiguration',
    metadata: { name: 'gate', annotations: { 'imagegate.dev/policy-configmap': 'gate/policy' } },
    webhooks: [{ name: 'pods.imagegate.dev', failurePolicy, namespaceSelector: { matchExpressions: [excluded] } }],
  };
}
