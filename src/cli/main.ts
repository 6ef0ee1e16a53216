#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import manifest from '../../package.json' with { type: 'json' };
import { InputError, messageOf } from '../text/input-error.ts';
import { printable } from '../text/printable.ts';
import { EXIT } from './exit-codes.ts';

type Loader = () => Promise<{ register(program: Command): void }>;

// Only the command that was asked for is loaded, as start-up is most of what a check costs.
const COMMANDS: ReadonlyMap<string, Loader> = new Map<string, Loader>([
  ['serve', () => import('./serve.ts')],
  ['check', () => import('./check.ts')],
  ['audit', () => import('./audit.ts')],
  ['suggest', () => import('./suggest.ts')],
  ['policy', () => import('./policy.ts')],
  ['check-image', () => import('./check-image.ts')],
]);

const program = new Command('imagegate')
  .description('Judges container images and pods against a policy, in the cluster and in CI.')
  .version(manifest.version)
  .enablePositionalOptions()
  .exitOverride();

function fail(error: unknown): void {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode && EXIT.couldNotRun;
    return;
  }
  const message = error instanceof InputError ? error.message : `internal error: ${messageOf(error)}`;
  process.stderr.write(
    `${message
      .split('\n')
      .map((line) => `imagegate: ${printable(line)}\n`)
      .join('')}`,
  );
  process.exitCode = EXIT.couldNotRun;
}

// Node's own exit code for a crash is 1, which here would mean "a finding".
process.on('uncaughtException', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') fail(error);
  process.exit();
});

try {
  const asked = COMMANDS.get(process.argv[2] ?? '');
  for (const load of asked ? [asked] : COMMANDS.values()) (await load()).register(program);
  await program.parseAsync();
} catch (error) {
  fail(error);
  // Whatever was started before the failure must not keep the process alive.
  process.stderr.write('', () => process.exit());
}
