// Shows one replica a stream of images that it has never seen, with no API server in between.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { Agent, request } from 'node:https';
import { json } from 'node:stream/consumers';
import { buildImage, exposing } from '../../support/images.ts';
import { NODE_IP, pod } from './cluster.ts';
import { trustedAuthorities } from './gate.ts';

const PORT = 5100;
const AT_ONCE = 16;
const LONGEST_MS = 20 * 60_000;
export const MANY_IMAGES_HOST = `${NODE_IP}:${PORT}`;

/** Each has its own repository, manifest and config, of about the size of a real one. */
function imageNumber(number) {
  const Env = Array.from({ length: 10 }, (_, index) => `SETTING_${index}=/opt/application/${number}/lib`);
  const history = Array.from({ length: 15 }, (_, step) => `RUN make -C /src/${number}/${step} ${'target '.repeat(20)}`);
  const blobs = new Map();
  const config = { User: '1000', Env, ...exposing(number % 2 ? '22/tcp' : '80/tcp') };
  return { blobs, digest: buildImage({ config, history, layers: [] }, blobs).digest };
}

/** Throws at the first wrong verdict. Calls `sample` after each 1,000 images. */
export async function judgeDistinctImages(replica, count, sample) {
  const images = new Map();
  const registry = createServer(({ url }, response) => {
    const [, number, id] = url.match(/^\/v2\/app(\d+)\/\w+\/([^?]+)/) ?? [];
    const image = images.get(Number(number));
    const digest = id === '1' ? image?.digest : id;
    const blob = image?.blobs.get(digest);
    if (!blob) return response.writeHead(404).end();
    response.writeHead(200, { 'content-type': blob.mediaType, 'docker-content-digest': digest }).end(blob.bytes);
  });
  await once(registry.listen(PORT, NODE_IP), 'listening');
  const agent = new Agent({ keepAlive: true, ca: await trustedAuthorities(), servername: 'imagegate.imagegate.svc' });
  const signal = AbortSignal.timeout(LONGEST_MS);

  async function review(object) {
    const kind = { group: '', version: 'v1', kind: 'Pod' };
    const asked = { uid: crypto.randomUUID(), kind, operation: 'CREATE', namespace: 'default', object };
    const headers = { 'content-type': 'application/json' };
    const call = request(`https://${replica.status.podIP}:10250/validate?timeout=10s`, {
      method: 'POST',
      agent,
      headers,
    });
    call.end(JSON.stringify({ apiVersion: 'admission.k8s.io/v1', kind: 'AdmissionReview', request: asked }));
    const [reply] = await once(call, 'response', { signal: AbortSignal.timeout(30_000) });
    return (await json(reply)).response;
  }

  let next = 0;
  async function work() {
    while (next < count) {
      signal.throwIfAborted();
      const number = next++;
      images.set(number, imageNumber(number));
      const { allowed, status } = await review(pod('many', `${MANY_IMAGES_HOST}/app${number}:1`));
      images.delete(number);
      const isRight = number % 2 ? status?.message.includes('[ports:22/tcp]') : allowed;
      if (!isRight) throw new Error(`image ${number}: ${status?.message ?? 'admitted'}`);
      if (number % 1000 === 999) await sample();
    }
  }

  try {
    await Promise.all(Array.from({ length: AT_ONCE }, work));
  } finally {
    agent.destroy();
    registry.close();
    registry.closeAllConnections();
  }
}
