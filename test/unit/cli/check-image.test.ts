import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { test } from 'uvu';
import { imagegate } from '../../support/command.ts';
import { buildImage, exposing } from '../../support/images.ts';
import { startRegistry } from '../../support/registry.ts';

const registry = await startRegistry();
test.after(() => registry.stop());

const token = () => `ghp_${randomBytes(18).toString('hex')}`;

/** IMAGE in `line` stands for the pushed image. */
async function run(line, image = {}, options = {}) {
  const { ref } = registry.push(image);
  const args = ['check-image', '--insecure-registry', registry.host, ...line.replace('IMAGE', ref).split(' ')];
  const result = await imagegate(args, options);
  return { ...result, ref, json: result.stdout.startsWith('{') ? JSON.parse(result.stdout) : undefined };
}

test('ports: the JSON shape, with each port once and in order', async () => {
  const image = { config: exposing('80/tcp', '53/udp', '53/tcp', '22/tcp') };
  const { code, json, ref } = await run('-o json ports -p @- IMAGE', image, { input: 'allowed-ports: [80, "443"]' });
  assert.equal(code, 1);
  assert.match(json.message, /port 22\/tcp/);
  const details = { 'exposed-ports': [22, 53, 80], 'allowed-ports': [80, 443], 'unauthorized-ports': [22, 53] };
  assert.deepEqual(json, { check: 'ports', image: ref, passed: false, message: json.message, details });
  assert.equal((await run('ports IMAGE -p=22,53,80', image)).code, 0);
  assert.equal((await run('ports IMAGE -p 22,53/tcp,80', image)).code, 1);
});

test('all: flags beat the config, and every check of the config runs', async () => {
  const files = {
    'config.yaml': `checks:
      age: {max-age: 1}
      size: {max-layers: 1}
      ports: {allowed-ports: "@ports.json"}
      registry: {registry-policy: {excluded-registries: ["${registry.host}"]}}
      secrets: {}
      healthcheck:
      labels: {labels-policy: {required-labels: [{name: team, value: web}]}}
      entrypoint: {allow-shell-form: true}
      platform: {allowed-platforms: "linux/arm64, linux/amd64"}
      user: {user-policy: {min-uid: 5000}, min-uid: 1000}`,
    'ports.json': '{"allowed-ports": [80]}',
  };
  const config = { User: '1000', Labels: { team: 'web' }, Cmd: ['sh', '-c', 'app'], ...exposing('80/tcp') };
  const image = { config, created: new Date(Date.now() - 5 * 86_400_000).toISOString() };
  const flags = '--max-age 10 --min-uid 0 --allow-shell-form=false --skip size';
  const { code, json } = await run(`all IMAGE -c config.yaml ${flags} -o=json`, image, { files });
  assert.equal(code, 1);
  assert.deepEqual(
    json.checks.filter(({ passed }) => !passed).map(({ check }) => check),
    ['registry', 'healthcheck', 'entrypoint'],
  );
  assert.deepEqual(json.summary, { total: 9, passed: 6, failed: 3, errored: 0, skipped: ['size'] });
  assert.deepEqual(json.checks.at(-1).details, { user: '1000', 'is-numeric': true, uid: 1000, 'min-uid': 1000 });
  const name = json.image.split('/')[1].split(':')[0];
  assert.equal(registry.requests.filter((request) => request.name === name && request.id === '1').length, 1);

  const fast = await run('all IMAGE -c config.yaml --fail-fast -o json', image, { files });
  assert.deepEqual(fast.json.summary, { total: 1, passed: 0, failed: 1, errored: 0 });
});

test('a user limit of 0 is unset under all, and applies under user', async () => {
  const files = {
    c: 'checks: {user: {user-policy: p, min-uid: 0, max-uid: 0, blocked-users: []}}',
    p: 'min-uid: 5000',
  };
  const image = { config: { User: '1000' } };
  const { json } = await run('all IMAGE -c c -o json', image, { files });
  assert.deepEqual([json.passed, json.checks[0].details['min-uid']], [false, 5000]);
  assert.equal((await run('user IMAGE --user-policy p --min-uid 0', image, { files })).code, 0);
});

test('an image that cannot be read is an error, and never a pass', async () => {
  const single = await run('age IMAGE-absent -o json');
  assert.deepEqual([single.code, single.stdout], [2, '']);
  const { code, json } = await run('all IMAGE-absent --include age,size -o json');
  assert.deepEqual([code, json.summary.errored, json.checks[0].details], [2, 2, undefined]);
  const brokenLayer = {
    intercept: ({ blob, reply, serve }) => (blob?.mediaType.includes('layer') ? reply(404) : serve()),
  };
  assert.equal((await run('secrets IMAGE', brokenLayer)).code, 2);
});

test('user: names are looked up, on every platform', async () => {
  const layers = [{ 'etc/passwd': 'admin:x:0:0::/:/bin/sh\nweb:x:33:33::/:/bin/sh\n' }];
  const rules = async (line, image) =>
    (await run(`${line} -o json`, image)).json.details.violations?.map(({ rule }) => rule);
  assert.deepEqual(await rules('user IMAGE', {}), ['non-empty']);
  assert.deepEqual(await rules('user IMAGE', { config: { User: 'admin' }, layers }), ['non-root']);
  assert.deepEqual(await rules('user IMAGE --min-uid 100', { config: { User: 'web' }, layers }), ['min-uid']);
  assert.deepEqual(await rules('user IMAGE --blocked-users web', { config: { User: '33' }, layers }), ['blocked-user']);
  assert.equal(await rules('user IMAGE', { config: { User: 'app' } }), undefined);
  assert.deepEqual(await rules('user IMAGE --blocked-users app', { config: { User: 'app' } }), ['blocked-user']);
  const index = [
    { platform: 'linux/amd64', config: { User: '1000' } },
    { platform: 'linux/arm64', config: { User: 'root:root' } },
  ];
  const { code, json } = await run('root-user IMAGE -o json', { index });
  assert.deepEqual([code, json.details], [1, { user: 'root:root' }]);
});

test('other spellings of root fail, and of a platform pass', async () => {
  for (const User of [':0', '+0']) assert.equal((await run('user IMAGE', { config: { User } })).code, 1, User);
  assert.equal((await run('platform IMAGE --allowed-platforms linux/arm64', { platform: 'linux/arm64/v8' })).code, 0);
  assert.equal((await run('age IMAGE', { created: '1970-01-01T00:00:00Z' })).code, 0);
});

test('secrets: values count, names do not, and exclusions leave the scan on', async () => {
  const secret = token();
  const image = {
    config: { Env: [`CI=${secret}`, 'API_URL=https://api.example.com', 'ACME_PIN=1'] },
    layers: [
      { 'usr/share/doc/a': secret, 'app/.npmrc': 'fund=false' },
      { 'app/.env': secret, 'app/a.vault': '' },
    ],
  };
  const input = 'excluded-paths: [/usr/share/**]\ncustom-env-patterns: [pin]\ncustom-file-patterns: ["*.vault"]';
  const { code, json, stdout } = await run('secrets IMAGE -s - -o json', image, { input });
  assert.equal(code, 1);
  assert.deepEqual(
    json.details['env-var-findings'].map(({ name }) => name),
    ['CI', 'ACME_PIN'],
  );
  assert.deepEqual(
    json.details['file-findings'].map((found) => [found.path, found['layer-index']]),
    [
      ['app/.env', 1],
      ['app/a.vault', -1],
    ],
  );
  assert.ok(!stdout.includes(secret));
  assert.equal((await run('secrets IMAGE --skip-files -o json', image)).json.details['total-findings'], 1);
  assert.equal((await run('secrets IMAGE --skip-env-vars -o json', image)).json.details['env-var-count'], 0);
  assert.equal((await run('secrets IMAGE --skip-env-vars --skip-files', image)).code, 0);
});

test('no secret in a label or a command is shown', async () => {
  const [secret, password] = [token(), randomBytes(9).toString('hex')];
  const config = {
    Labels: { team: secret, 'db.password': password, ok: 'yes' },
    Entrypoint: ['app', '--password'],
    Cmd: [password, secret],
  };
  const input = '{"required-labels": [{"name": "team", "pattern": "^web"}, {"name": "owner"}]}';
  const { json, stdout, stderr } = await run(
    'all IMAGE --include labels,entrypoint --labels-policy - -o json',
    { config },
    { input },
  );
  assert.ok(![secret, password].some((value) => (stdout + stderr).includes(value)));
  const [{ details: labels }, { details: command }] = json.checks;
  assert.deepEqual(
    [labels['missing-labels'], labels['invalid-labels'][0].name, labels['actual-labels'].ok],
    [['owner'], 'team', 'yes'],
  );
  assert.deepEqual(command.entrypoint, ['app', '--password']);
});

test('credentials come from flags, standard input or the environment', async () => {
  const password = randomBytes(9).toString('hex');
  const intercept = ({ request, reply, serve }) =>
    request.headers.authorization === `Basic ${btoa(`ci:${password}`)}`
      ? serve()
      : reply(401, { 'www-authenticate': 'Basic realm="r"' });
  const env = { CHECK_IMAGE_USERNAME: 'ci', CHECK_IMAGE_PASSWORD: password };
  assert.equal((await run('size IMAGE', { intercept })).code, 2);
  assert.equal((await run('size IMAGE', { intercept }, { env })).code, 0);
  assert.equal(
    (await run('size IMAGE --username ci --password-stdin', { intercept }, { input: `${password}\r\n` })).code,
    0,
  );
});

test('an OCI layout is read, and has no registry', async () => {
  const blobs = new Map();
  const manifest = {
    ...buildImage({ config: { User: '1000' } }, blobs),
    annotations: { 'org.opencontainers.image.ref.name': 'v1' },
  };
  const files = {
    'out/oci-layout': '{"imageLayoutVersion": "1.0.0"}',
    'out/index.json': JSON.stringify({ schemaVersion: 2, manifests: [manifest] }),
    ...Object.fromEntries([...blobs].map(([digest, { bytes }]) => [`out/blobs/${digest.replace(':', '/')}`, bytes])),
  };
  const input = 'trusted-registries: [ghcr.io]';
  const { code, json, stderr } = await run(
    'all oci:out:v1 --include registry,user,secrets -r - -o json',
    {},
    { files, input },
  );
  assert.deepEqual([code, json.checks[0].details], [0, { registry: '', skipped: true }]);
  assert.match(stderr, /registry check is skipped/);
});

test('bad usage exits with 2, names the cause and prints no JSON', async () => {
  const files = { 'typo.yaml': 'checks:\n  age: {max-aeg: 3}', 'none.yaml': 'checks: {}' };
  const cases = [
    ['ports IMAGE -p 80,abc', /allowed-ports.*abc/],
    ['age IMAGE -a soon', /--max-age.*soon/],
    ['all IMAGE', /is required/],
    ['all IMAGE -c typo.yaml', /typo.yaml:2:9.*max-age/],
    ['all IMAGE -c none.yaml', /no check/],
    ['all IMAGE --include age --skip size', /not both/],
    ['all IMAGE --include aeg', /no check "aeg"/],
    ['user IMAGE --min-uid 9 --max-uid 1', /above/],
    ['age IMAGE --username ci', /both a username and a password/],
    ['ports IMAGE -p @- --username ci --password-stdin', /only one flag/],
  ];
  for (const [line, cause] of cases) {
    const { code, stdout, stderr } = await run(`${line} -o json`, {}, { files, input: 'x' });
    assert.deepEqual([code, stdout], [2, ''], line);
    assert.match(stderr, cause);
  }
});

test('version, help and text', async () => {
  assert.deepEqual(Object.keys((await run('version --short -o json')).json), ['version']);
  const help = await imagegate(['check-image']);
  assert.deepEqual([help.code, help.stdout.includes('root-user')], [0, true]);
  assert.match((await run('healthcheck IMAGE')).stdout, /^FAIL +healthcheck: .*Fix: add a HEALTHCHECK/);
});

test.run();
