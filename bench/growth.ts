// Ten times the work must cost at most ten times the time and the memory.
import assert from 'node:assert/strict';
import { startWebhook } from '../test/support/command.ts';
import { startRegistry } from '../test/support/registry.ts';
import { goodImage, THREE_CHECKS } from './admissions.ts';
import { sendLoad, typicalReview } from './load.ts';
import { besideTheServer, figure, inTurns, memoryOf, ON_FIRST_CORE, row } from './measure.ts';

const times = (count, make) => Array.from({ length: count }, (_, at) => make(at));

export default async function growth() {
  const registry = await startRegistry();
  const images = times(5000, (number) => registry.push(goodImage(number)).ref);
  const reviewsOf = (count, extra = []) => times(count, (at) => typicalReview(images[at], images[0], extra));
  const exception = (at) => ({
    match: { images: [`ghcr.io/team-${at}/*`] },
    findings: ['user:root'],
    reason: 'benchmark',
  });
  const pattern = (at) => ({ name: `token-${at}`, regex: `acme${at}_[a-z0-9]{32}` });
  const [sample] = typicalReview('', '').request.object.spec.containers;

  const dimensions = [
    [
      'containers',
      10,
      (count) => ({
        reviews: reviewsOf(
          20,
          times(count - 2, (at) => ({ ...sample, name: `c${at}`, image: images[at] })),
        ),
      }),
    ],
    ['exceptions', 100, (count) => ({ policy: { ...THREE_CHECKS, exceptions: times(count, exception) } })],
    [
      'patterns',
      20,
      (count) => ({ policy: { checks: { ...THREE_CHECKS.checks, secrets: { patterns: times(count, pattern) } } } }),
    ],
    ['cached images', 500, (count) => ({ reviews: reviewsOf(count) })],
  ];

  async function start({ policy = THREE_CHECKS, reviews = reviewsOf(20) }) {
    const webhook = await startWebhook({
      policy,
      registry,
      flags: ['--tag-ttl', '1h'],
      launcher: ON_FIRST_CORE,
      keepLog: false,
    });
    for (const { request } of reviews) assert.ok((await webhook.review(request.object)).allowed);
    const run = async () => 1e6 / (await sendLoad({ ...webhook, reviews, seconds: 1 })).rate;
    return { webhook, run };
  }

  const rows = [];
  for (const [name, count, setUp] of dimensions) {
    const sides = [await start(setUp(count)), await start(setUp(10 * count))];
    const { small, large } = await besideTheServer(() => inTurns({ small: sides[0].run, large: sides[1].run }, 7));
    const [before, after] = sides.map(({ webhook }) => memoryOf(webhook.child.pid));
    for (const { webhook } of sides) webhook.stop();
    const measured = `${figure(small)} to ${figure(large)} µs an admission (${figure(large / small)} times); ${figure(before)} to ${figure(after)} MiB`;
    rows.push(
      row(
        `Growth from ${count} to ${figure(10 * count)} ${name}`,
        measured,
        'at most 10 times',
        large <= 10 * small && after <= 10 * before,
      ),
    );
  }
  registry.stop();
  return rows;
}
