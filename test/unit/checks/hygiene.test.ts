// The small checks: registry, age, size, labels, healthcheck, entrypoint, platform and instructions.
import assert from 'node:assert/strict';
import { test } from 'uvu';
import { startGate } from '../../support/gate.ts';
import { pod } from '../../support/pods.ts';

const { check, judge, registry, stop } = await startGate();
test.after(stop);

const daysAgo = (days) => ({ created: new Date(Date.now() - days * 86_400_000).toISOString() });
const starting = (...Entrypoint) => ({ config: { Entrypoint } });
const twoPlatforms = { index: [{ platform: 'linux/amd64' }, { platform: 'linux/arm64/v8' }] };
const built = {
  history: ['ADD file.tar / # buildkit', 'RUN /bin/sh -c curl https://example.com | sh # buildkit', 'USER app'],
};
const rule = (fields) => ({ instructions: { rules: [fields] } });

for (const [checks, image, expected, container] of [
  [{ age: { max: '90d' } }, daysAgo(89), []],
  [{ age: { max: '90d' } }, daysAgo(91), ['age:too-old']],
  [{ age: { max: '90d' } }, daysAgo(-5), ['age:future']],
  ...['0001-01-01T00:00:00Z', '1970-01-01T00:00:00Z', '1980-01-01T00:00:01Z', undefined].map((created) => [
    { age: { max: '1d' } },
    { created },
    [],
  ]),
  [{ age: { max: '1d', allowUnknown: false } }, {}, ['age:unknown']],
  [{ size: { max: '1MiB', maxLayers: 2 } }, { layers: [{}, {}] }, []],
  [{ size: { max: 10, maxLayers: 1 } }, { layers: [{}, {}] }, ['size:bytes', 'size:layers']],
  [
    {
      labels: {
        require: [
          'a',
          'b',
          { name: 'c', value: 'x' },
          { name: 'd', pattern: '^v\\d' },
          { name: 'e', pattern: '^v\\d' },
        ],
      },
    },
    { config: { Labels: { a: '', c: 'y', d: 'v1', e: '1' } } },
    ['labels:b', 'labels:c', 'labels:e'],
  ],
  [{ healthcheck: {} }, { config: { Healthcheck: { Test: ['NONE'] } } }, ['healthcheck:missing']],
  [{ healthcheck: {} }, { config: { Healthcheck: { Test: ['CMD', 'true'] } } }, []],
  [{ healthcheck: {} }, {}, [], { readinessProbe: { tcpSocket: { port: 80 } } }],
  [{ entrypoint: { allowShellForm: true } }, {}, ['entrypoint:missing']],
  ...[
    ['/bin/sh', '-c', 'app'],
    ['/bin/ash', '-ec', 'app'],
    ['env', 'bash', '-o', 'pipefail', '-c', 'app'],
    ['cmd', '/S', '/C', 'app'],
  ].map((argv) => [{ entrypoint: {} }, starting(...argv), ['entrypoint:shell-form']]),
  ...[
    ['app', '-c', 'x'],
    ['sh', '-c', 'setup && exec app'],
    ['sh', 'start.sh', '-c'],
  ].map((argv) => [{ entrypoint: {} }, starting(...argv), []]),
  [{ entrypoint: {} }, starting('sh', '-c', 'app'), [], { command: ['app'] }],
  [{ platform: { allow: ['linux/arm64'], require: ['linux/amd64'] } }, twoPlatforms, []],
  [
    { platform: { allow: ['linux/s390x'], require: ['linux/arm/v7'] } },
    twoPlatforms,
    ['platform:linux/arm/v7', 'platform:not-allowed'],
  ],
  [rule({ instruction: 'ADD', exists: true }), built, ['instructions:add']],
  [rule({ instruction: 'ADD', exists: true, dockerfileOnly: true }), built, []],
  [rule({ instruction: 'HEALTHCHECK', absent: true }), built, ['instructions:healthcheck']],
  [rule({ instruction: 'USER', absent: true }), { config: { User: 'set-by-kaniko' } }, []],
  [rule({ instruction: 'FROM', absent: true }), built, []],
  [rule({ name: 'pipe', instruction: 'RUN', matches: '^curl .*\\| *sh' }), built, ['instructions:pipe']],
  [rule({ instruction: 'RUN', notMatches: 'curl' }), built, []],
  ...[
    'RUN /bin/bash -o pipefail -c curl a # buildkit',
    'RUN |1 A=b /bin/ash -eo pipefail -c curl a # buildkit',
    '/bin/bash -euxc curl a',
    'RUN /bin/sh -c set -e\n  curl a\n # buildkit',
  ].map((step) => [rule({ instruction: 'RUN', matches: '^curl' }), { history: [step] }, ['instructions:run']]),
  [
    rule({ instruction: 'RUN', equals: '/bin/sh a.sh' }),
    { history: ['RUN |1 A=b /bin/sh a.sh'] },
    ['instructions:run'],
  ],
  [rule({ instruction: 'USER', equals: 'app' }), built, ['instructions:user']],
  [rule({ instruction: 'USER', notIn: ['app', 'web'] }), built, []],
  [{ instructions: { requireDockerfile: true } }, built, ['instructions:no-dockerfile']],
  [{ registry: { allow: [`${registry.host}/*`], denyTags: ['latest'] } }, {}, []],
  [
    { registry: { allow: ['ghcr.io/*'], requireDigest: true, denyTags: ['1*'] } },
    {},
    ['registry:not-allowed', 'registry:no-digest', 'registry:tag'],
  ],
  [{ registry: { allow: ['*'], deny: ['*/app*'] } }, {}, ['registry:denied']],
]) {
  test(`${JSON.stringify([checks, image, container])}`, async () =>
    assert.deepEqual((await check(checks, image, container)).ids, expected));
}

test('an image that the registry check rejects is never fetched', async () => {
  const { ref, name } = registry.push({});
  assert.deepEqual((await judge({ checks: { registry: { allow: [] }, user: {} } }, pod(ref))).ids, [
    'registry:not-allowed',
  ]);
  assert.deepEqual(
    registry.requests.filter((request) => request.name === name),
    [],
  );
});

test('a name that is not valid does not slip past the registry check', async () => {
  assert.deepEqual((await judge({ checks: { registry: { allow: [] } } }, pod('Not Valid'))).ids, [
    'error:invalid-reference',
  ]);
});

test.run();
