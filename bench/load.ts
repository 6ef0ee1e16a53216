// A closed-loop load generator on bare TLS sockets, lean enough not to be what is measured.
import { once } from 'node:events';
import { connect } from 'node:tls';
import { admissionReview } from '../test/support/pods.ts';

const NAME = 'web-00000000';

/** A review of about 3 KB: a Deployment's pod with an application and a sidecar. */
export function typicalReview(appImage, sidecarImage, extraContainers = []) {
  const resources = { requests: { cpu: '100m', memory: '128Mi' }, limits: { memory: '256Mi' } };
  const common = {
    resources,
    volumeMounts: [
      { name: 'kube-api-access', readOnly: true, mountPath: '/var/run/secrets/kubernetes.io/serviceaccount' },
    ],
    terminationMessagePath: '/dev/termination-log',
    terminationMessagePolicy: 'File',
    imagePullPolicy: 'IfNotPresent',
    securityContext: { allowPrivilegeEscalation: false, capabilities: { drop: ['ALL'] } },
  };
  const env = [
    { name: 'LOG_LEVEL', value: 'info' },
    { name: 'DATABASE_HOST', value: 'postgres.shop.svc.cluster.local' },
    { name: 'DATABASE_PASSWORD', valueFrom: { secretKeyRef: { name: 'db', key: 'password' } } },
    { name: 'POD_NAME', valueFrom: { fieldRef: { apiVersion: 'v1', fieldPath: 'metadata.name' } } },
  ];
  const probe = { httpGet: { path: '/healthz', port: 8080, scheme: 'HTTP' }, periodSeconds: 10, failureThreshold: 3 };
  const containers = [
    {
      name: 'app',
      image: appImage,
      ports: [{ name: 'http', containerPort: 8080, protocol: 'TCP' }],
      env,
      readinessProbe: probe,
      livenessProbe: probe,
      ...common,
    },
    {
      name: 'proxy',
      image: sidecarImage,
      args: ['--listen=:8443', '--upstream=http://127.0.0.1:8080'],
      ports: [{ containerPort: 8443, protocol: 'TCP' }],
      ...common,
    },
    ...extraContainers,
  ];
  const toleration = (key) => ({
    key: `node.kubernetes.io/${key}`,
    operator: 'Exists',
    effect: 'NoExecute',
    tolerationSeconds: 300,
  });
  const sources = [
    { serviceAccountToken: { expirationSeconds: 3607, path: 'token' } },
    { configMap: { name: 'kube-root-ca.crt' } },
  ];
  const spec = {
    containers,
    volumes: [{ name: 'kube-api-access', projected: { sources, defaultMode: 420 } }],
    tolerations: [toleration('not-ready'), toleration('unreachable')],
    ...{
      restartPolicy: 'Always',
      dnsPolicy: 'ClusterFirst',
      serviceAccountName: 'web',
      schedulerName: 'default-scheduler',
    },
  };
  const owner = {
    apiVersion: 'apps/v1',
    kind: 'ReplicaSet',
    name: 'web-5d9c7b6f4',
    controller: true,
    blockOwnerDeletion: true,
  };
  const metadata = {
    name: NAME,
    namespace: 'shop',
    labels: { app: 'web', 'pod-template-hash': '5d9c7b6f4' },
    ownerReferences: [owner],
  };
  const userInfo = {
    username: 'system:serviceaccount:kube-system:replicaset-controller',
    groups: ['system:serviceaccounts', 'system:authenticated'],
  };
  return admissionReview(
    { apiVersion: 'v1', kind: 'Pod', metadata, spec, status: { phase: 'Pending' } },
    { namespace: 'shop', userInfo },
  );
}

/**
 * Sends the reviews round and round, each time with a new uid and pod name, and requires that every one is admitted.
 * It stops after `seconds`, or earlier if `until()` turns true.
 */
export async function sendLoad({
  port,
  ca,
  path = '/validate?timeout=10s',
  reviews,
  seconds,
  connections = 16,
  until,
}) {
  const requests = reviews.map((review) => {
    const body = JSON.stringify(review);
    const text = `POST ${path} HTTP/1.1\r\nhost: gate\r\ncontent-type: application/json\r\ncontent-length: ${body.length}\r\n\r\n${body}`;
    const counters = [text.indexOf(review.request.uid), text.indexOf(NAME) + 4, text.lastIndexOf(NAME) + 4];
    return { bytes: Buffer.from(text), counters };
  });
  const sockets = Array.from({ length: connections }, () => connect({ host: '127.0.0.1', port, ca }).setNoDelay());
  await Promise.all(sockets.map((socket) => once(socket, 'secureConnect')));

  const latencies = [];
  const started = performance.now();
  let sent = 0;
  const drive = (socket) =>
    new Promise((resolve, reject) => {
      let [reply, sentAt] = ['', 0];
      const next = () => {
        sentAt = performance.now();
        if (sentAt - started > seconds * 1000 || until?.()) return resolve();
        const { bytes, counters } = requests[sent++ % requests.length];
        const copy = Buffer.from(bytes);
        for (const at of counters) copy.write(sent.toString(16).padStart(8, '0'), at, 'latin1');
        socket.write(copy);
      };
      socket.on('error', reject).on('data', (chunk) => {
        reply += chunk.toString('latin1');
        const length = /content-length: (\d+)/i.exec(reply)?.[1];
        if (!length || reply.length < reply.indexOf('\r\n\r\n') + 4 + Number(length)) return;
        if (!reply.includes('"allowed":true')) return reject(new Error(`not admitted: ${reply}`));
        latencies.push(performance.now() - sentAt);
        reply = '';
        next();
      });
      next();
    });
  try {
    await Promise.all(sockets.map(drive));
  } finally {
    for (const socket of sockets) socket.destroy();
  }
  const rate = (latencies.length * 1000) / (performance.now() - started);
  return { rate, p99: Float64Array.from(latencies).sort()[Math.floor(latencies.length * 0.99)] };
}
