import { age } from './age.ts';
import type { Check } from './check.ts';
import { entrypoint } from './entrypoint.ts';
import { files } from './files.ts';
import { healthcheck } from './healthcheck.ts';
import { instructions } from './instructions.ts';
import { labels } from './labels.ts';
import { packages } from './packages.ts';
import { platform } from './platform.ts';
import { portMismatch } from './port-mismatch.ts';
import { ports } from './ports.ts';
import { registry } from './registry.ts';
import { secrets } from './secrets.ts';
import { size } from './size.ts';
import { user } from './user.ts';

/** Every check, in the order in which findings are shown. */
export const CHECKS: readonly Check[] = [
  registry,
  ports,
  user,
  secrets,
  packages,
  files,
  age,
  size,
  labels,
  healthcheck,
  entrypoint,
  platform,
  instructions,
  portMismatch,
];
