import type * as z from 'zod';
import type { ImageFacts, Platform } from '../image/facts.ts';
import type { FileNeeds } from '../image/files.ts';
import type { ImageReference } from '../image/reference.ts';
import type { Container } from '../workload/workload.ts';

export type Action = 'deny' | 'warn';

/** What a check looks at. */
export interface Subject {
  readonly container: Container;
  /** Absent if the name is not valid, or the image does not come from a registry. */
  readonly reference?: ImageReference;
  /** Absent if the image was not inspected: the check then reports what the pod alone proves. */
  readonly image?: ImageFacts;
  /** Every platform that the image's name offers, `image`'s among them. */
  readonly platforms?: readonly Platform[];
  /** The image or its files could not be read. That is reported, so a check adds nothing for mere lack of proof. */
  readonly incomplete?: boolean;
  readonly now: number;
}

/** One thing that is wrong. No part of it holds a secret's value. */
export interface Violation {
  /** The stable id: `ports:22/tcp`. */
  readonly id: string;
  /** A lower-case clause: `the image exposes port 22/tcp`. */
  readonly problem: string;
  /** A lower-case clause that says what to do. */
  readonly fix: string;
  /** A warning, whatever the rule's action. */
  readonly advisory?: boolean;
  readonly cause?: Cause;
}

/** The setting behind a violation, so that a file's reader can give its line. */
export interface Cause {
  readonly in: 'image' | 'pod';
  readonly field: 'port' | 'user' | 'env' | 'label' | 'command' | 'healthcheck' | 'history' | 'instruction';
  /** The `ExposedPorts` key or `80/tcp`; a variable or label name; a history index; an instruction's line. */
  readonly key?: string;
}

/** A check with its settings applied. Pure: the same subject gives the same violations. */
export interface Rule {
  /** False if the pod spec and the image's name decide it. Default: true. */
  readonly needsImage?: boolean;
  /** Under `inspect: layers`, what must be read of this image's files. */
  needsFiles?(image: ImageFacts, container: Container): FileNeeds | undefined;
  judge(subject: Subject): readonly Violation[];
}

export interface Check<Settings = unknown> {
  /** Its key in a policy, and the first part of its finding ids. */
  readonly name: string;
  /** A strict object, without `action`: the policy adds that to every check. */
  readonly settings: z.ZodObject & z.ZodType<Settings>;
  /** Default: deny. */
  readonly defaultAction?: Action;
  /** It makes sense for an image volume, whose files never run. */
  readonly coversVolumes?: boolean;
  /** A policy that names it without `inspect: layers` is invalid. */
  readonly needsLayers?: boolean;
  /** It decides which registries may be contacted, so an image that it rejects is not fetched. */
  readonly guardsNetwork?: boolean;
  /** Called once per policy. */
  compile(settings: Settings): Rule;
}

/** Infers the type of `compile`'s settings from the schema. */
export function defineCheck<Settings>(check: Check<Settings>): Check<Settings> {
  return check;
}
