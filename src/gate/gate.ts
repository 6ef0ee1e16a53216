import { LRUCache } from 'lru-cache';
import type { ImageFacts } from '../image/facts.ts';
import { InspectionError } from '../image/inspection-error.ts';
import type { ImageRequest, InspectedImage, Inspector } from '../image/inspector.ts';
import { type ImageReference, parseReference } from '../image/reference.ts';
import {
  type Exception,
  exceptionsFor,
  overrideFor,
  type Policy,
  type PolicyRule,
  type Settings,
} from '../policy/policy.ts';
import type { Log } from '../telemetry/log.ts';
import type { Container, Workload } from '../workload/workload.ts';
import type { ClusterFacts } from './cluster-facts.ts';
import type { Deadline } from './deadline.ts';
import { applyRules, errorFinding } from './findings.ts';
import type { ContainerVerdict, Finding, Verdict } from './verdict.ts';
import { withFiles } from './with-files.ts';

/** Reads an image that is in no registry: an archive, or a Dockerfile. */
export type LocalImage = (request: ImageRequest) => Promise<InspectedImage>;

export interface JudgeOptions {
  readonly deadline?: Deadline;
  readonly localImages?: ReadonlyMap<Container, LocalImage>;
}

/** What the containers of one workload share. */
interface Judging extends JudgeOptions {
  readonly workload: Workload;
  readonly policy: Policy;
  readonly now: number;
  namespaceLabels: Readonly<Record<string, string>>;
  /** The labels could not be read, so it is unknown which parts of the policy apply. */
  labelsError?: InspectionError;
  pullSecrets?: ReturnType<ClusterFacts['pullSecrets']>;
}

/** What was learnt of one container's image. With an error, it may still hold a part. */
interface Reading {
  inspected?: InspectedImage;
  images: readonly ImageFacts[];
  error?: InspectionError;
}

// The same name gives the same object, by which the inspector remembers its last answer.
const references = new LRUCache<string, ImageReference>({ max: 2000, memoMethod: parseReference });

const NO_SECRETS = { secrets: [], skipped: [] } as const;

/** The one evaluation that the webhook and every command call. */
export class Gate {
  constructor(
    private readonly inspector: Pick<Inspector, 'inspect'>,
    private readonly cluster: ClusterFacts,
    private readonly log: Log,
  ) {}

  async judge(workload: Workload, policy: Policy, { deadline, localImages }: JudgeOptions = {}): Promise<Verdict> {
    const judging: Judging = { workload, policy, deadline, localImages, now: Date.now(), namespaceLabels: {} };
    if (policy.usesNamespaceLabels && workload.containers.length) {
      try {
        const labels = this.cluster.namespaceLabels(workload.namespace);
        judging.namespaceLabels = await inTime(judging, labels, "reading the namespace's labels");
      } catch (error) {
        judging.labelsError = this.#asInspectionError(error);
      }
    }
    const containers = await Promise.all(workload.containers.map((each) => this.#judgeContainer(each, judging)));
    return { workload, containers };
  }

  async #judgeContainer(container: Container, judging: Judging): Promise<ContainerVerdict> {
    const { workload, policy, now, namespaceLabels } = judging;
    const reference = judging.localImages?.has(container) ? undefined : referenceOf(container);
    const target = { namespace: workload.namespace, namespaceLabels, reference };
    const override = overrideFor(policy, target);
    const settings = override?.settings ?? policy.settings;
    const exceptions = exceptionsFor(policy, target, now);
    const verdict = (found: readonly Finding[], { inspected, images }: Reading = { images: [] }): ContainerVerdict => ({
      container,
      mode: settings.mode,
      override: override?.name,
      ...excuse(found, exceptions),
      note: inspected?.note,
      digest: inspected?.digest,
      images,
      platforms: inspected?.platforms ?? [],
    });

    const blanket = exceptions.find(({ excusesAll }) => excusesAll);
    if (blanket) return { ...verdict([]), excused: [{ id: '*', exception: blanket }] };

    const rules =
      container.role === 'volume' ? settings.rules.filter(({ check }) => check.coversVolumes) : settings.rules;
    const isBarred = (): boolean => {
      const guards = rules.filter(({ check, action }) => check.guardsNetwork && action === 'deny');
      return (
        guards.length > 0 && excuse(applyRules(guards, [{ container, reference, now }]), exceptions).findings.length > 0
      );
    };
    // A name that is not valid is an error even for rules that read nothing else.
    const isNeeded = rules.some(({ rule }) => rule.needsImage !== false) || (!reference && rules.length > 0);
    const reads = isNeeded && !(settings.mode === 'enforce' && isBarred());
    const reading = reads ? await this.#read(container, reference, rules, settings, judging) : { images: [] };

    const error = reading.error ?? judging.labelsError;
    const platforms = reading.inspected?.platforms;
    const incomplete = !reads || reading.error !== undefined;
    const images = reading.images.length ? reading.images : [undefined];
    const found = applyRules(
      rules,
      images.map((image) => ({ container, reference, image, platforms, incomplete, now })),
    );
    return verdict(error ? [...found, errorFinding(error, settings)] : found, reading);
  }

  async #read(
    container: Container,
    reference: ImageReference | undefined,
    rules: readonly PolicyRule[],
    settings: Settings,
    judging: Judging,
  ): Promise<Reading> {
    const reading: Reading = { images: [] };
    try {
      reading.inspected = await inTime(
        judging,
        this.#inspect(container, reference, judging),
        'reading it from its registry',
      );
      reading.images = reading.inspected.images;
      if (settings.inspect === 'config') return reading;

      // One platform's trouble must not hide what was found in another's files.
      const scans = withFiles(reading.inspected, rules, container).map((scan) =>
        inTime(judging, scan, 'scanning its layers'),
      );
      const results = await Promise.allSettled(scans);
      reading.images = reading.images.map((image, at) =>
        results[at]?.status === 'fulfilled' ? results[at].value : image,
      );
      const failure = results.find((result) => result.status === 'rejected');
      if (failure) throw failure.reason;
    } catch (error) {
      reading.error = this.#asInspectionError(error);
    }
    return reading;
  }

  async #inspect(container: Container, parsed: ImageReference | undefined, judging: Judging): Promise<InspectedImage> {
    const { workload, policy, deadline } = judging;
    const { operatingSystems, architectures } = container.pod;
    const nodes = { platforms: policy.nodePlatforms, operatingSystems, architectures };
    const asVolume = container.role === 'volume';
    const local = judging.localImages?.get(container);
    if (local) return local({ nodes, asVolume, pullSecrets: [] });

    // Parsing again throws the reason why the name is not valid.
    const named = parsed ?? parseReference(container.image);
    const reference = container.runningDigest ? { ...named, tag: undefined, digest: container.runningDigest } : named;
    if (workload.pullSecretNames.length || workload.pullSecretAccount)
      judging.pullSecrets ??= this.cluster.pullSecrets(workload);
    const { secrets, skipped } = judging.pullSecrets ? await judging.pullSecrets : NO_SECRETS;
    try {
      return await this.inspector.inspect(reference, { nodes, asVolume, pullSecrets: secrets, deadline: deadline?.at });
    } catch (error) {
      if (!(error instanceof InspectionError) || error.reason !== 'unauthorized' || !skipped.length) throw error;
      throw new InspectionError('unauthorized', `${error.message} (${skipped.join('; ')})`);
    }
  }

  /** A fault of ours is still "could not inspect", never "clean". */
  #asInspectionError(error: unknown): InspectionError {
    if (error instanceof InspectionError) return error;
    this.log.error({ err: error }, 'inspecting an image failed unexpectedly');
    return new InspectionError('unavailable', 'imagegate met an internal error, which is in its log');
  }
}

function inTime<Value>({ deadline }: Judging, work: Promise<Value>, what: string): Promise<Value> {
  return deadline ? deadline.within(work, what) : work;
}

function referenceOf({ image }: Container): ImageReference | undefined {
  try {
    return references.memo(image);
  } catch {
    return undefined;
  }
}

function excuse(
  found: readonly Finding[],
  exceptions: readonly Exception[],
): Pick<ContainerVerdict, 'findings' | 'excused'> {
  if (!exceptions.length) return { findings: found, excused: [] };
  const excusesOf = ({ id }: Finding): Exception[] => exceptions.filter((exception) => exception.excuses(id));
  return {
    findings: found.filter((finding) => !excusesOf(finding).length),
    excused: found.flatMap((finding) => excusesOf(finding).map((exception) => ({ id: finding.id, exception }))),
  };
}
