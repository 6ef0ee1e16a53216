// The cluster that test/e2e/run.sh started, through the real kubectl and Helm.
import { execFile } from 'node:child_process';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { eventually } from '../../support/eventually.ts';

/** Pods reach a server that a scenario starts at NODE_IP. CLUSTER_DIR is scratch space that goes with the cluster. */
export const { NODE_IP, REGISTRY, CLUSTER_DIR } = process.env;

// Anywhere else, kubectl would act on the cluster that its user works with.
if (!existsSync(`${CLUSTER_DIR}/apiserver.pid`) || process.env.KUBECONFIG !== `${CLUSTER_DIR}/kubeconfig`) {
  throw new Error('run the scenarios with `make e2e`');
}

/** Never throws. `args` is a list, or a text that is split at spaces. An object as `input` is sent as JSON. */
export function attempt(program, args, input = '') {
  return new Promise((resolve) => {
    const words = Array.isArray(args) ? args : args.split(' ');
    const child = execFile(program, words, { maxBuffer: 1 << 28 }, (error, stdout, stderr) =>
      resolve({ ok: !error, stdout, stderr }),
    );
    child.stdin.on('error', () => {}).end(typeof input === 'string' ? input : JSON.stringify(input));
  });
}

/** The same, for a command that must succeed. Returns what it printed. */
export async function run(program, args, input) {
  const { ok, stdout, stderr } = await attempt(program, args, input);
  if (!ok) throw new Error(`${program} ${args} failed:\n${stdout}${stderr}`);
  return stdout;
}

export const kubectl = (args, input) => run('kubectl', args, input);
export const helm = (args, input) => run('helm', args, input);
export const get = async (args) => JSON.parse(await kubectl(`get ${args} -o json`));

/** Both give { ok, stdout, stderr }, where stderr holds the warnings or the refusal. `ask` stores nothing. */
export const apply = (object) => attempt('kubectl', 'apply -f -', object);
export const ask = (object) => attempt('kubectl', 'create --dry-run=server -f -', object);

export async function createNamespace(name, labels = {}) {
  await kubectl('apply -f -', { apiVersion: 'v1', kind: 'Namespace', metadata: { name, labels } });
  await eventually(() => kubectl(`-n ${name} get serviceaccount default`));
}

export function pod(name, image, { namespace = 'default', container = {}, spec = {} } = {}) {
  return {
    apiVersion: 'v1',
    kind: 'Pod',
    metadata: { name, namespace },
    spec: { terminationGracePeriodSeconds: 0, containers: [{ name: 'app', image, ...container }], ...spec },
  };
}

export function deployment(name, image, options) {
  const { metadata, spec } = pod(name, image, options);
  const labels = { app: name };
  return {
    apiVersion: 'apps/v1',
    kind: 'Deployment',
    metadata,
    spec: { selector: { matchLabels: labels }, template: { metadata: { labels }, spec } },
  };
}

export function stopApiServer() {
  writeFileSync(`${CLUSTER_DIR}/apiserver.hold`, '');
  process.kill(Number(readFileSync(`${CLUSTER_DIR}/apiserver.pid`, 'utf8')), 'SIGKILL');
}

export async function startApiServer() {
  rmSync(`${CLUSTER_DIR}/apiserver.hold`);
  await eventually(() => kubectl('get --raw /readyz'), 180);
}
