import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { test } from 'uvu';
import { parse } from 'yaml';
import { fromJSONSchema } from 'zod';
import { CHECKS } from '../../../src/checks/all.ts';
import { imagegate } from '../../support/command.ts';

test('validate says what a policy does, and warns of expired exceptions', async () => {
  const input = 'version: 1\nchecks: {user: {}}\nexceptions: [{findings: ["*"], reason: old, expires: 2020-01-01}]';
  assert.deepEqual(await imagegate(['policy', 'validate', '-'], { input }), {
    code: 0,
    stdout: 'stdin is valid: mode enforce, checks user\n',
    stderr: 'warning: exceptions[0] has expired: old\n',
  });
});

test('validate names every problem and exits 2', async () => {
  const { code, stderr } = await imagegate(['policy', 'validate', 'p.yaml'], {
    files: { 'p.yaml': 'version: 1\nmode: x\ninspekt: layers' },
  });
  assert.equal(code, 2);
  assert.match(stderr, /^imagegate: p.yaml:2:7: mode: .*\nimagegate: p.yaml:3:1: inspekt: .*"inspect"\?\n$/);
});

test('schema describes every check and allows no other key', async () => {
  const schema = JSON.parse((await imagegate(['policy', 'schema'])).stdout);
  assert.deepEqual([schema.required, schema.additionalProperties], [['version'], false]);
  assert.deepEqual(
    Object.keys(schema.properties.checks.anyOf[0].properties),
    CHECKS.map(({ name }) => name),
  );
});

test('the ready policies fit the schema', async () => {
  const schema = fromJSONSchema(JSON.parse((await imagegate(['policy', 'schema'])).stdout));
  for (const name of readdirSync('examples').filter((name) => name.endsWith('.yaml')))
    assert.equal(schema.safeParse(parse(readFileSync(`examples/${name}`, 'utf8'))).error?.message, undefined, name);
});

test('an unknown command exits 2, and help exits 0', async () => {
  assert.equal((await imagegate(['polcy'])).code, 2);
  assert.equal((await imagegate(['--help'])).code, 0);
});

test.run();
