import type { Subject } from '../checks/check.ts';
import type { ErrorReason, InspectionError } from '../image/inspection-error.ts';
import { formatPlatform } from '../image/platform.ts';
import type { PolicyRule, Settings } from '../policy/policy.ts';
import type { Finding } from './verdict.ts';

const ERROR_FIXES: Readonly<Record<ErrorReason, string>> = {
  'invalid-reference': 'correct the name',
  'not-found': 'check the name, the tag and the platform, and that it was pushed',
  unauthorized: 'check the name, and that imagePullSecrets or the Docker config has credentials for it',
  unavailable: 'try again',
  timeout: 'that is still running, so try again shortly',
  'invalid-image': 'rebuild and push it',
  'too-large': 'make it smaller, or ask for an exception',
  'blocked-address': 'use a registry that the cluster can reach, or have the operator name this one',
};

export function errorFinding({ reason, message }: InspectionError, { onError }: Settings): Finding {
  const problem = `it could not be inspected: ${message}`;
  return { id: `error:${reason}`, check: 'error', action: onError, problem, fix: ERROR_FIXES[reason] };
}

/** Applies the rules to each platform's image. What several rules or platforms find is one finding. */
export function applyRules(rules: readonly PolicyRule[], subjects: readonly Subject[]): Finding[] {
  const found = new Map<string, { finding: Finding; subjects: Set<Subject> }>();
  for (const { check, action: ruleAction, rule } of rules) {
    for (const subject of subjects) {
      for (const { id, problem, fix, cause, advisory } of rule.judge(subject)) {
        const finding: Finding = { id, check: check.name, action: advisory ? 'warn' : ruleAction, problem, fix, cause };
        // The image and the pod are fixed in different places, so each is told.
        const key = `${cause?.in} ${id}`;
        const entry = found.get(key) ?? { finding, subjects: new Set() };
        if (finding.action === 'deny' && entry.finding.action === 'warn') entry.finding = finding;
        entry.subjects.add(subject);
        found.set(key, entry);
      }
    }
  }
  return Array.from(found.values(), (entry) =>
    entry.subjects.size === subjects.length
      ? entry.finding
      : { ...entry.finding, platforms: platformsOf(entry.subjects) },
  );
}

function platformsOf(subjects: ReadonlySet<Subject>): string[] {
  return [...new Set([...subjects].flatMap(({ image }) => (image ? formatPlatform(image.platform) : [])))];
}
