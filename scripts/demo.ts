// Starts the real webhook and a small registry on loopback, and sends it pods as an API server would.
import { randomBytes } from 'node:crypto';
import { startWebhook } from '../test/support/command.ts';
import { eventually } from '../test/support/eventually.ts';
import { exposing } from '../test/support/images.ts';
import { controller, pod } from '../test/support/pods.ts';
import { startRegistry } from '../test/support/registry.ts';

const policyIn = (mode) => `version: 1
mode: ${mode}
inspect: layers
checks:
  ports: {allow: [80, 443, 8000-8999]}
  user: {}
  secrets: {}
`;

const registry = await startRegistry();
const push = (name, image) => registry.push(image, `acme/${name}`, '1.4').ref;
const madeUp = () => randomBytes(18).toString('hex');
const shop = push('shop', { config: { User: '1000', ...exposing('8080/tcp') } });
const legacy = push('legacy', { config: exposing('22/tcp', '80/tcp') });
const billing = push('billing', { config: { User: '1000', Env: [`DB_PASSWORD=${madeUp()}`] } });
const reports = push('reports', {
  config: { User: 'app' },
  layers: [{ 'etc/passwd': 'app:x:0:0::/:/bin/sh\n', 'app/.env': `GITHUB=ghp_${madeUp()}\n` }, { 'app/.wh..env': '' }],
});

const colored = process.stdout.isTTY && !process.env.NO_COLOR;
const paint = (code, text) => (colored ? `\u001b[${code}m${text}\u001b[0m` : text);
const indented = (text) => text.trimEnd().replace(/^/gm, '    ');
const webhook = await startWebhook({ policy: policyIn('enforce'), registry });

async function show(story, object, expected) {
  const { allowed, message, warnings } = await webhook.review(object);
  const [color, outcome] = !allowed ? [31, 'rejected'] : warnings.length ? [33, 'warned'] : [32, 'admitted'];
  console.log(`\n${paint(color, outcome.toUpperCase().padEnd(8))}  ${story}`);
  for (const text of allowed ? warnings.map((warning) => `Warning: ${warning}`) : [message])
    console.log(indented(text));
  if (outcome !== expected) process.exitCode = 1;
}

console.log(
  `imagegate is listening on https://127.0.0.1:${webhook.port} with this policy:\n\n${indented(policyIn('enforce'))}`,
);
await show('A pod that runs as UID 1000 and exposes 8080.', pod(shop), 'admitted');
await show('A pod whose image exposes SSH and sets no USER.', pod(legacy), 'rejected');
await show("A Deployment with a password in its image's ENV.", controller('Deployment', pod(billing)), 'rejected');
await show('A pod whose image looks fine until its files are read.', pod(reports), 'rejected');

console.log('\nThe policy is edited to "mode: warn", with no restart.');
webhook.setPolicy(policyIn('warn'));
await eventually(() => webhook.entries('policy loaded')[1].mode);
await show('The pod with SSH again.', pod(legacy), 'warned');

webhook.stop();
registry.stop();
