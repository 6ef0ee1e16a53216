import type { Action, Cause } from '../checks/check.ts';
import type { ImageFacts, Platform } from '../image/facts.ts';
import type { Exception, Mode } from '../policy/policy.ts';
import type { Container, Workload } from '../workload/workload.ts';

export interface Finding {
  readonly id: string;
  /** A check's name, or `error`. */
  readonly check: string;
  /** For an error, what `onError` says. */
  readonly action: Action;
  readonly problem: string;
  readonly fix: string;
  readonly cause?: Cause;
  /** Set if it holds for only some of the platforms that were judged. */
  readonly platforms?: readonly string[];
}

export interface ContainerVerdict {
  readonly container: Container;
  readonly mode: Mode;
  /** The name of the override that applied. */
  readonly override?: string;
  /** Those that no exception excuses. */
  readonly findings: readonly Finding[];
  /** The id is `*` where the image was not even read. */
  readonly excused: readonly { readonly id: string; readonly exception: Exception }[];
  /** Worth a warning, though no finding. */
  readonly note?: string;
  /** What the image's name resolved to. Absent, with no images, if it was not read. */
  readonly digest?: string;
  readonly images: readonly ImageFacts[];
  readonly platforms: readonly Platform[];
}

export interface Verdict {
  readonly workload: Workload;
  readonly containers: readonly ContainerVerdict[];
}

export function isError({ check }: Finding): boolean {
  return check === 'error';
}

/** Whether admission turns the workload away for this finding. An error spares a controller: its pods are checked. */
export function rejects(finding: Finding, mode: Mode, { kind }: Workload): boolean {
  return mode === 'enforce' && finding.action === 'deny' && (kind === 'Pod' || !isError(finding));
}
