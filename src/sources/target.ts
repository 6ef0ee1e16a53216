import type { Cause } from '../checks/check.ts';
import type { LocalImage } from '../gate/gate.ts';
import { InputError } from '../text/input-error.ts';
import { bareContainer, type Container, type Workload } from '../workload/workload.ts';

export interface Location {
  readonly file: string;
  readonly line?: number;
}

/** One thing to judge: `gate.judge(workload, policy, { localImages })`. */
export interface Target {
  /** `Deployment/web`, `service web`, a Dockerfile's path or an image's name. */
  readonly name: string;
  readonly workload: Workload;
  readonly localImages?: ReadonlyMap<Container, LocalImage>;
  /** Where the cause is written, or else the container, or else the target. To be asked after judging. */
  locate(container?: Container, cause?: Cause): Location | undefined;
}

/** Input that could not be understood. The message names the place. */
export interface Problem {
  readonly file: string;
  readonly message: string;
}

/** What the readers of files gather. */
export class Inputs {
  readonly targets: Target[] = [];
  readonly problems: Problem[] = [];
  /** What was passed over, though the user might expect it to be judged. */
  readonly notes = new Set<string>();
  /** Of the Namespace objects among the manifests. */
  readonly namespaceLabels = new Map<string, Readonly<Record<string, string>>>();

  /** Bad input in one step is recorded, so that the other steps still run. */
  async attempt(file: string, step: () => void | Promise<void>): Promise<void> {
    try {
      await step();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      if (!this.problems.some(({ message }) => message === error.message)) {
        this.problems.push({ file, message: error.message });
      }
    }
  }
}

/** A target that is one container with no pod around it. */
export function soleContainer(
  identity: Pick<Workload, 'kind' | 'name' | 'namespace'>,
  local?: LocalImage,
  container: Container = bareContainer(identity.name),
): Pick<Target, 'workload' | 'localImages'> {
  return {
    workload: { ...identity, containers: [container], pullSecretNames: [] },
    localImages: local && new Map([[container, local]]),
  };
}

export function formatLocation({ file, line }: Location): string {
  return line === undefined ? file : `${file}:${line}`;
}
