import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'uvu';

/** A folder may import only from the rows above its own. */
const ROWS = [
  ['text'],
  ['telemetry', 'image'],
  ['workload', 'registry', 'certs'],
  ['secrets'],
  ['ports', 'layers'],
  ['checks', 'archive'],
  ['policy'],
  ['gate'],
  ['sources', 'audit'],
  ['report', 'cluster'],
  ['webhook', 'suggest', 'compat'],
  ['cli'],
];
const PURE = [
  'text',
  'image',
  'workload',
  'secrets',
  'ports',
  'checks',
  'policy',
  'gate',
  'sources',
  'report',
  'suggest',
  'compat',
];
const MAX_LINES = 300;

const rowOf = (path) => ROWS.findIndex((row) => row.includes(path.split('/')[1]));
const files = readdirSync('src', { recursive: true })
  .filter((name) => name.endsWith('.ts'))
  .map((name) => {
    const path = join('src', name);
    const text = readFileSync(path, 'utf8');
    const imports = [...text.matchAll(/(?:from |import\()'([^']+)'/g)].map(([, target]) =>
      target.startsWith('.') ? join(dirname(path), target) : target,
    );
    return { path, folder: name.split('/')[0], text, imports };
  });
const offenders = (find) =>
  files.flatMap((file) =>
    file.imports.filter((target) => find(file, target)).map((target) => `${file.path} -> ${target}`),
  );

test('every folder has its place', () => {
  assert.deepEqual([...new Set(files.map(({ folder }) => folder))].sort(), ROWS.flat().sort());
});

test('imports run one way', () => {
  const isElsewhere = ({ folder }, target) => target.startsWith('src/') && !target.startsWith(`src/${folder}/`);
  assert.deepEqual(
    offenders((file, target) => isElsewhere(file, target) && rowOf(target) >= rowOf(file.path)),
    [],
  );
});

test('the core does no I/O of its own', () => {
  const io = /^node:(fs|net|tls|https?|dns|child_process|worker_threads)|^src\/(registry|cluster|layers|archive)\//;
  assert.deepEqual(
    offenders(({ folder }, target) => PURE.includes(folder) && io.test(target)),
    [],
  );
});

test(`no file is over ${MAX_LINES} lines`, () => {
  assert.deepEqual(
    files.filter(({ text }) => text.split('\n').length > MAX_LINES).map(({ path }) => path),
    [],
  );
});

test.run();
