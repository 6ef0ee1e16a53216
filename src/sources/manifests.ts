// Kubernetes objects as files hold them: many documents, Lists, and kinds that run no pod.
import * as z from 'zod';
import type { Cause } from '../checks/check.ts';
import type { Path } from '../text/schema-problems.ts';
import type { YamlDocument } from '../text/yaml.ts';
import { templatePath, valueAt, workloadOf } from '../workload/kinds.ts';
import { type PodTemplate, podTemplate } from '../workload/pod-spec.ts';
import type { Container } from '../workload/workload.ts';
import type { Inputs, Location } from './target.ts';

export interface ManifestFile {
  readonly file: string;
  /** For the objects that name none. */
  readonly namespace: string;
  readonly inputs: Inputs;
}

const MAX_DEPTH = 32;
const LISTS = { init: 'initContainers', ephemeral: 'ephemeralContainers', volume: 'volumes' } as const;

const text = z.union([z.string(), z.number(), z.boolean()], { error: 'expected text' }).transform(String);
const typeMeta = z.object({ apiVersion: z.string().min(1), kind: z.string().min(1) });
const named = z.object({
  metadata: z.object({ name: text.nullish(), generateName: text.nullish(), namespace: text.nullish() }).nullish(),
});
const labelled = z.object({ metadata: z.object({ name: text, labels: z.record(z.string(), text).nullish() }) });

type TypeMeta = z.output<typeof typeMeta>;

export function isKubernetesObject(value: unknown): boolean {
  return [value].flat().some((each) => typeof valueAt(each, ['kind']) === 'string' && valueAt(each, ['apiVersion']));
}

export function readManifest(document: YamlDocument, source: ManifestFile): Promise<void> {
  return readObject(document, [], source);
}

async function readObject(document: YamlDocument, path: Path, source: ManifestFile, implied?: TypeMeta): Promise<void> {
  const { file, inputs } = source;
  const object = valueAt(document.value, path.map(String));
  if (Array.isArray(object) && path.length < MAX_DEPTH) {
    for (const index of object.keys()) await readObject(document, [...path, index], source, implied);
    return;
  }
  if (object === null) return;
  await inputs.attempt(file, async () => {
    const given = typeof object === 'object' ? { ...implied, ...object } : object;
    const { apiVersion, kind } = document.read(typeMeta, given, path);
    const [, group = ''] = apiVersion.trim().split('/').reverse();
    const template = templatePath(group, kind);
    if (template) {
      addWorkload(document, path, template, kind, source);
    } else if (kind.endsWith('List') && Array.isArray(valueAt(object, ['items']))) {
      // The API server leaves the kind out of the items of a PodList.
      await readObject(document, [...path, 'items'], source, { apiVersion, kind: kind.slice(0, -'List'.length) });
    } else if (kind === 'Namespace' && !group) {
      const { name, labels } = document.read(labelled, object, path).metadata;
      inputs.namespaceLabels.set(name, labels ?? {});
    } else if (embedsContainers(object, 0)) {
      const where = `${file}:${document.positionOf(path).line}`;
      inputs.notes.add(`${where}: ${kind} (${apiVersion}) is not judged, though it holds containers; its pods will be`);
    }
  });
}

function addWorkload(document: YamlDocument, path: Path, inner: readonly string[], kind: string, source: ManifestFile) {
  const object = valueAt(document.value, path.map(String));
  const { metadata } = document.read(named, object, path);
  const template = document.read(podTemplate, valueAt(object, inner) ?? {}, [...path, ...inner]);
  const name = metadata?.name || metadata?.generateName || '(unnamed)';
  const workload = workloadOf({ kind, name, namespace: metadata?.namespace || source.namespace }, template);

  function locate(container?: Container, cause?: Cause): Location {
    const peers = workload.containers.filter(({ role }) => role === container?.role);
    const within = container && [...inner, 'spec', ...pathOf(container, peers.indexOf(container), cause, template)];
    return { file: source.file, line: document.positionOf([...path, ...(within ?? [])]).line };
  }
  source.inputs.targets.push({ name: `${kind}/${name}`, workload, locate });
}

/** From the pod's spec to the setting behind `cause`. What the image causes points at its name. */
function pathOf(container: Container, index: number, cause: Cause | undefined, { spec }: PodTemplate): Path {
  const { role, name, ports, env, command } = container;
  if (role === 'volume') return ['volumes', spec.volumes?.findIndex((each) => each.name === name) ?? 0, 'image'];
  const list = role === 'init' || role === 'ephemeral' ? LISTS[role] : 'containers';
  const own = [list, index];
  switch (cause?.in === 'pod' && cause.field) {
    case 'port':
      return [...own, 'ports', ports.findIndex(({ port, protocol }) => `${port}/${protocol}` === cause?.key)];
    case 'env':
      return [...own, 'env', env.findLastIndex((each) => each.name === cause?.key)];
    case 'command':
      return [...own, command.length ? 'command' : 'args'];
    case 'user': {
      const setting = container.runAsUser === undefined ? 'windowsOptions' : 'runAsUser';
      const isOwn = (spec[list]?.[index]?.securityContext?.[setting] ?? null) !== null;
      return [...(isOwn ? own : []), 'securityContext', setting];
    }
    default:
      return [...own, 'image'];
  }
}

function embedsContainers(value: unknown, depth: number): boolean {
  if (typeof value !== 'object' || !value || depth > MAX_DEPTH) return false;
  if (typeof valueAt(value, ['containers', '0']) === 'object') return true;
  return Object.values(value).some((child) => embedsContainers(child, depth + 1));
}
