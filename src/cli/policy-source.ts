// Where a command gets its policy: a file, the cluster, or the default.
import { Option } from 'commander';
import * as z from 'zod';
import type { KubeApi } from '../cluster/api.ts';
import { DEFAULT_POLICY } from '../policy/default-policy.ts';
import { POLICY_KEY, parsePolicy } from '../policy/parse.ts';
import type { Policy } from '../policy/policy.ts';
import { InputError, messageOf } from '../text/input-error.ts';
import { displayName, readText } from './files.ts';
import { type NamespacedName, namespacedName } from './flag-types.ts';

export interface PolicyFlags {
  readonly policy?: string;
  readonly policyConfigmap?: NamespacedName;
}

export interface LoadedPolicy {
  readonly policy: Policy;
  /** Where it came from, for a report. */
  readonly source: string;
}

export function policyOptions(): Option[] {
  return [
    new Option('--policy <file>', "the policy (default: the chart's)").conflicts('policyConfigmap'),
    new Option('--policy-configmap <namespace/name>', "the ConfigMap that holds the cluster's policy").argParser(
      namespacedName,
    ),
  ];
}

/** Without `api`, a ConfigMap is read from the kubeconfig's current cluster. Throws InputError. */
export async function loadPolicy({ policy: path, policyConfigmap }: PolicyFlags, api?: KubeApi): Promise<LoadedPolicy> {
  const load = (text: string, source: string): LoadedPolicy => ({ policy: parsePolicy(text, source), source });
  // An empty path is a variable that was not set, and must not mean the default.
  if (path !== undefined) return load(await readText(path), displayName(path));
  if (!policyConfigmap) return load(DEFAULT_POLICY, 'the default policy');

  const connection = api ?? (await connect());
  try {
    const source = `ConfigMap ${policyConfigmap.namespace}/${policyConfigmap.name}`;
    return load(await readConfigMap(connection, policyConfigmap, source), source);
  } finally {
    if (!api) connection.close();
  }
}

/** The cluster's libraries are large, so they are loaded only here. */
export async function connect(): Promise<KubeApi> {
  return new (await import('../cluster/api.ts')).KubeApi();
}

async function readConfigMap(api: KubeApi, name: NamespacedName, source: string): Promise<string> {
  const { apiPath } = await import('../cluster/paths.ts');
  const schema = z.object({ data: z.record(z.string(), z.string()).nullish() });
  const { data } = await api.get(apiPath('v1', 'configmaps', name), schema).catch((error) => {
    throw new InputError(`cannot read the policy from ${source}: ${messageOf(error)}`);
  });
  const text = data?.[POLICY_KEY];
  if (text === undefined) throw new InputError(`${source} has no key ${POLICY_KEY}`);
  return text;
}
