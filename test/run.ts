// Runs each uvu file in a process of its own. Usage: run.ts [--in FOLDER] [TEXT...], where a TEXT picks files by path.
import { execFile } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';

const FILE_TIMEOUT_MS = 600_000;
const { values, positionals: filters } = parseArgs({
  options: { in: { type: 'string', default: 'test/unit' } },
  allowPositionals: true,
});
const queue = readdirSync(values.in, { recursive: true })
  .map((file) => join(values.in, file))
  .filter((file) => file.endsWith('.test.ts') && (!filters.length || filters.some((text) => file.includes(text))))
  .sort();
let passed = 0;
let failed = 0;

function run(file) {
  const options = { timeout: FILE_TIMEOUT_MS, maxBuffer: 1 << 26, env: { ...process.env, NO_COLOR: '1' } };
  return new Promise((done) => {
    execFile(process.execPath, ['--import', 'tsx', file], options, (error, stdout, stderr) => {
      const count = (label) => Number(stdout.match(new RegExp(`^\\s*${label}:\\s+(\\d+)`, 'm'))?.[1] ?? 0);
      // uvu exits 0 with no summary when a test awaits something that never happens.
      const ok = !error && count('Total') > 0 && count('Passed') === count('Total') && count('Skipped') === 0;
      passed += count('Passed');
      if (!ok) failed += Math.max(1, count('Total') - count('Passed'));
      console.log(ok ? `ok    ${file} (${count('Passed')})` : `FAIL  ${file}\n${stdout}${stderr}`);
      done();
    });
  });
}

await Promise.all(
  Array.from({ length: availableParallelism() }, async () => {
    while (queue.length) await run(queue.shift());
  }),
);
console.log(`${passed} passed, ${failed} failed`);
process.exitCode = failed || !passed ? 1 : 0;
