// Drives the built command from outside, as a user or the API server would.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { request } from 'node:https';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { selfSigned } from './certificates.ts';
import { eventually } from './eventually.ts';
import { admissionReview } from './pods.ts';

export const EXECUTABLE = process.env.IMAGEGATE ?? fileURLToPath(new URL('../../dist/imagegate.js', import.meta.url));

const scratch = mkdtempSync(join(tmpdir(), 'imagegate-'));
const servers = new Set();
process.on('exit', () => {
  for (const child of servers) child.kill('SIGKILL');
  rmSync(scratch, { recursive: true, force: true });
});

/** A new folder that holds `files` ({ path: content }), and is gone when the process ends. */
export function folderWith(files = {}) {
  const folder = mkdtempSync(join(scratch, 'case-'));
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
  return folder;
}

/** Text stays as it is; an object gets its `version`. */
export const policyText = (policy) => (typeof policy === 'string' ? policy : JSON.stringify({ version: 1, ...policy }));

/** Keeps the developer's own cluster, credentials and proxy out of a run. */
export function isolatedEnv(folder, extra = {}) {
  const kept = Object.entries(process.env).filter(([name]) => !/_proxy$|^IMAGEGATE_|^KUBERNETES_|_COLOR$/i.test(name));
  return { ...Object.fromEntries(kept), DOCKER_CONFIG: folder, KUBECONFIG: join(folder, 'no-cluster'), ...extra };
}

export function imagegate(args, { files, cwd = folderWith(files), input = '', env, executable = EXECUTABLE } = {}) {
  return new Promise((done) => {
    const options = { cwd, env: isolatedEnv(cwd, env), timeout: 120_000, maxBuffer: 1 << 28 };
    const child = execFile(process.execPath, [executable, ...args], options, (error, stdout, stderr) =>
      done({ code: error ? error.code : 0, stdout, stderr }),
    );
    child.stdin.on('error', () => {}).end(input);
  });
}

let sharedPair;

/**
 * Starts `imagegate serve`. Without `policy`, `flags` must name one. `launcher` stands before the command, as
 * `taskset` would. With `keepLog: false`, the log's lines are only counted once the server listens.
 */
export async function startWebhook(options) {
  const { policy, registry, flags = [], files, env, ready = true, launcher = [], keepLog = true } = options;
  sharedPair ??= selfSigned();
  const folder = folderWith({ 'tls.crt': sharedPair.cert, 'tls.key': sharedPair.key, ...files });
  const write = (name, content) => {
    writeFileSync(join(folder, 'next'), content);
    renameSync(join(folder, 'next'), join(folder, name));
  };
  if (policy !== undefined) write('policy.yaml', policyText(policy));
  const [program, ...args] = [
    ...[...launcher, process.execPath, options.executable ?? EXECUTABLE, 'serve'],
    ...['--host', '127.0.0.1', '--port', '0', '--admin-port', '0', '--tls-cert', 'tls.crt', '--tls-key', 'tls.key'],
    ...(policy === undefined ? [] : ['--policy', 'policy.yaml']),
    ...(registry ? ['--insecure-registry', registry.host] : []),
    ...flags,
  ];
  const child = spawn(program, args, { cwd: folder, env: isolatedEnv(folder, env) });
  servers.add(child);
  const exited = once(child, 'close').then(([code]) => code);
  let log = '';
  let logLines = 0;
  let ports;
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (chunk) => {
      if (keepLog || !ports) log += chunk;
      for (let at = chunk.indexOf(10); at >= 0; at = chunk.indexOf(10, at + 1)) logLines++;
    });
  }
  const entries = (message) =>
    log
      .split('\n')
      .slice(0, -1)
      .filter((line) => line.includes(`"msg":"${message}"`))
      .map((line) => JSON.parse(line));
  await eventually(() => child.exitCode !== null || entries('listening')[0].port);
  if (child.exitCode !== null) throw new Error(`serve exited with ${await exited}: ${log}`);
  [ports] = entries('listening');

  const admin = async (path) => {
    const response = await fetch(`http://127.0.0.1:${ports.adminPort}${path}`);
    return { status: response.status, body: await response.text() };
  };

  async function post(path, body, connection = {}) {
    const call = request(`https://127.0.0.1:${ports.port}${path}`, {
      method: 'POST',
      ca: sharedPair.cert,
      ...connection,
    });
    const [response] = await once(call.on('error', () => {}).end(body), 'response');
    return { status: response.statusCode, headers: response.headers, body: await text(response) };
  }

  /** `fields` are added to the AdmissionRequest: namespace, oldObject, subResource. */
  async function review(object, { timeout = 30, path = '/validate', ...fields } = {}) {
    const sent = admissionReview(object, fields);
    const { status, body } = await post(`${path}?timeout=${timeout}s`, JSON.stringify(sent));
    const response = status === 200 && JSON.parse(body).response;
    if (response.uid !== sent.request.uid) throw new Error(`the API server would refuse HTTP ${status}: ${body}`);
    const ids = JSON.parse(response.auditAnnotations?.findings ?? '[]');
    const { allowed, warnings = [], status: { code, message } = {} } = response;
    return { allowed, code, message, warnings, ids, body };
  }

  if (ready) {
    await eventually(async () => {
      if ((await admin('/readyz')).status !== 200) throw new Error(`serve is not ready: ${log}`);
    });
  }
  return {
    ...ports,
    ...{ child, exited, admin, post, review, write, entries, ca: sharedPair.cert },
    log: () => log,
    logLines: () => logLines,
    setPolicy: (next) => write('policy.yaml', policyText(next)),
    stop: () => child.kill('SIGKILL'),
  };
}
