// The page of `audit -o html`, in a real browser. With SCREENSHOT=docs/audit.png it also renews the picture.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { chromium } from 'playwright-core';
import { test } from 'uvu';
import { startApiServer } from '../support/api-server.ts';
import { imagegate, policyText } from '../support/command.ts';
import { exposing } from '../support/images.ts';
import { startRegistry } from '../support/registry.ts';
import { runningPod } from '../support/running.ts';

const [api, registry] = [await startApiServer(), await startRegistry()];
const secret = randomBytes(12).toString('hex');
const tidy = { User: '1000', ...exposing('8080/tcp') };
for (const [namespace, name, pods, config, container] of [
  ['ops', 'bastion', 1, exposing('22/tcp')],
  ['ops', 'backup', 1, {}],
  ['payments', 'ledger', 3, { ...tidy, Env: [`DB_PASSWORD=${secret}`] }],
  ['payments', 'gateway', 4, tidy],
  ['shop', 'cart', 12, tidy, { ports: [{ containerPort: 80 }] }],
  ...['web', 'search', 'reviews'].map((name) => ['shop', name, 2, tidy]),
]) {
  const image = { ...registry.push({ config }, `acme/${name}`), ref: `registry.example.com/acme/${name}:1` };
  for (let number = 0; number < pods; number++) api.put(runningPod(name, image, { namespace, number, container }));
}
const files = {
  policy: policyText({
    checks: { ports: { deny: [22] }, user: {}, secrets: {}, portMismatch: {} },
    exceptions: [{ findings: ['ports:23'], reason: 'old switch console', expires: '2025-06-30' }],
  }),
  registries: JSON.stringify({ rewrites: [{ from: 'registry.example.com', to: registry.host }] }),
};
const run = (command, input) =>
  imagegate(`${command} --registries registries --insecure-registry ${registry.host}`.split(' '), {
    files,
    input,
    env: { KUBECONFIG: api.kubeconfig },
  });

const browser = await chromium.launch({
  executablePath: String(execFileSync('which', ['chromium'])).trim(),
  args: [
    '--disable-gpu',
    '--disable-quic',
    '--disable-background-networking',
    '--disable-component-update',
    '--disable-sync',
  ],
});
test.after(async () => {
  await browser.close();
  api.stop();
  registry.stop();
});

async function open(colorScheme = 'light') {
  const page = await browser.newPage({ colorScheme, offline: true, viewport: { width: 1100, height: 900 } });
  const trouble = [];
  for (const event of ['console', 'pageerror', 'request'])
    page.on(event, (detail) => trouble.push(`${event}: ${detail}`));
  const { stdout } = await run('audit --policy policy -o html');
  assert.ok(!stdout.includes(secret));
  await page.setContent(stdout);
  const names = () =>
    page.locator('tbody tr:visible td:nth-child(3)').evaluateAll((cells) => cells.map((cell) => cell.dataset.sort));
  return { page, trouble, names };
}

test('it has totals and charts, loads nothing, and follows the color scheme', async () => {
  const [{ page, trouble }, dark] = [await open(), await open('dark')];
  assert.deepEqual(await page.locator('.total').allInnerTexts(), [
    '3\nFailed',
    '0\nNot inspected',
    '1\nWarned',
    '4\nPassed',
  ]);
  assert.equal(await page.locator('svg').count(), 4 + 3);
  const background = (each) => each.evaluate(() => getComputedStyle(document.body).backgroundColor);
  assert.notEqual(await background(page), await background(dark.page));
  assert.deepEqual(trouble, []);
  await page.getByText('ports:22/tcp').first().click();
  if (process.env.SCREENSHOT) await page.screenshot({ path: process.env.SCREENSHOT, fullPage: true });
});

test('the table filters and sorts', async () => {
  const { page, names } = await open();
  await page.getByLabel('Filter').fill('user:root');
  assert.deepEqual(await names(), ['backup', 'bastion']);
  await page.getByLabel('Filter').fill('');
  await page.getByRole('button', { name: 'Pods' }).dblclick();
  assert.deepEqual((await names()).slice(0, 3), ['cart', 'gateway', 'ledger']);
  await page.getByLabel('Status').selectOption('warned');
  assert.deepEqual(await names(), ['cart']);
});

test('on a phone, an open finding needs no sideways scrolling', async () => {
  const { page } = await open();
  await page.setViewportSize({ width: 320, height: 700 });
  await page.getByText('ports:22/tcp').first().click();
  const overflow = (all) => all.map((each) => each.scrollWidth - each.clientWidth);
  assert.deepEqual(await page.locator('html, .scroll').evaluateAll(overflow), [0, 0]);
});

test('pasting the exceptions makes the audit pass', async () => {
  const pasted = await (await open()).page.locator('pre').allTextContents();
  const input = `version: 1\nchecks: {ports: {deny: [22]}, user: {}, secrets: {}}\nexceptions:\n${pasted.join('\n')}`;
  assert.equal((await run('audit --policy -', input)).code, 0);
});

test('names from the cluster stay text', async () => {
  const markup = '"><img src=x onerror=alert(1)></script>';
  const container = { name: markup, env: [{ name: `${markup}_PASSWORD`, value: secret }] };
  api.put(runningPod(markup, { ref: markup }, { kind: 'StatefulSet', namespace: 'odd', container }));
  const { page, trouble, names } = await open();
  assert.ok((await names()).includes(markup));
  assert.deepEqual([await page.locator('img').count(), trouble], [0, []]);
});

test.run();
