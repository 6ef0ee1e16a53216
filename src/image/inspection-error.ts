export const ERROR_REASONS = [
  'invalid-reference',
  'not-found',
  'unauthorized',
  'unavailable',
  'timeout',
  'invalid-image',
  'too-large',
  'blocked-address',
] as const;

export type ErrorReason = (typeof ERROR_REASONS)[number];

/**
 * An image could not be inspected. It becomes the finding `error:REASON`, so the message is read by the pod's author:
 * a lower-case clause that names the cause, with no credential and nothing from a response body.
 */
export class InspectionError extends Error {
  constructor(
    readonly reason: ErrorReason,
    message: string,
  ) {
    super(message);
  }
}

export const cancelled = (): InspectionError => new InspectionError('timeout', 'the download was cancelled');
