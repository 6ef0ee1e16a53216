// The real gate in this process, reading from a real registry.
import { NO_CLUSTER } from '../../src/gate/cluster-facts.ts';
import { Gate } from '../../src/gate/gate.ts';
import { Inspector } from '../../src/image/inspector.ts';
import { parsePolicy } from '../../src/policy/parse.ts';
import { openRegistries } from '../../src/registry/registries.ts';
import { terminalLog } from '../../src/telemetry/terminal-log.ts';
import { templatePath, valueAt, workloadOf } from '../../src/workload/kinds.ts';
import { podTemplate } from '../../src/workload/pod-spec.ts';
import { folderWith, policyText } from './command.ts';
import { pod } from './pods.ts';
import { startRegistry } from './registry.ts';

export const policyOf = (policy) => parsePolicy(policyText(policy), 'policy.yaml');

export function workloadFrom(object, namespace = 'default') {
  const [, group = ''] = object.apiVersion.split('/').reverse();
  const template = podTemplate.parse(valueAt(object, templatePath(group, object.kind)));
  return workloadOf({ kind: object.kind, name: object.metadata.name, namespace }, template);
}

export async function startGate({ cluster = NO_CLUSTER, ...inspectorOptions } = {}) {
  const registry = await startRegistry();
  const log = terminalLog('error');
  const store = await openRegistries({
    insecureRegistries: [registry.host],
    env: { DOCKER_CONFIG: folderWith() },
    log,
  });
  const inspector = new Inspector({ store, ...inspectorOptions });
  const gate = new Gate(inspector, cluster, log);

  async function judge(policy, object, { namespace, ...options } = {}) {
    const verdict = await gate.judge(workloadFrom(object, namespace), policyOf(policy), options);
    const findings = verdict.containers.flatMap((container) => container.findings);
    return { ...verdict, findings, ids: findings.map(({ id }) => id) };
  }

  return {
    ...{ registry, inspector, gate, judge },
    /** Pushes an image and judges a pod of it under `checks`. */
    check: (checks, image, container, spec) => judge({ checks }, pod(registry.push(image).ref, container, spec)),
    stop() {
      store.close();
      registry.stop();
    },
  };
}
