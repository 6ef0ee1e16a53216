import * as z from 'zod';
import { type Summary, unpack } from './summary.ts';
import { ENTRY_TYPES } from './tar.ts';

const count = z.int().nonnegative();
const account = z.object({ name: z.string(), uid: count, gid: count });
const installed = z.object({ type: z.enum(['deb', 'apk', 'npm', 'python']), name: z.string(), version: z.string() });

const schema: z.ZodType<Summary> = z
  .object({
    key: z.string(),
    diffId: z.string(),
    entries: z.array(z.tuple([z.string().startsWith('/'), z.enum(ENTRY_TYPES), count, z.string()])),
    contents: z.array(
      z.object({
        entry: count,
        format: z.string(),
        passwd: z.array(z.array(account)).min(1).optional(),
        packages: z.array(installed).optional(),
        ports: z.array(z.object({ line: count, port: count })).optional(),
      }),
    ),
    secrets: z.array(z.object({ entry: count, line: count, rule: z.string(), builtIn: z.boolean() })),
    skipped: z.object({ binary: count, large: count }),
  })
  .refine(({ entries, contents, secrets }) => [...contents, ...secrets].every(({ entry }) => entry < entries.length));

/** Opens bytes from the shared cache. Undefined if they are damaged, or belong under another key. */
export function validSummary(bytes: Uint8Array, key: string): Summary | undefined {
  try {
    const summary = schema.parse(unpack(bytes));
    return summary.key === key ? summary : undefined;
  } catch {
    return undefined;
  }
}
