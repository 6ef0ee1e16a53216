import { LRUCache } from 'lru-cache';
import { REMEMBERED } from '../limits.ts';
import type { Call, Reply, Send } from './call.ts';
import { NetworkFailure } from './failure.ts';

const REMEMBER_MS = 300_000;

/** Finds out whether an `--insecure-registry` host speaks HTTP or HTTPS, and remembers it. */
export function withEitherScheme(send: Send): Send {
  const spoken = new LRUCache<string, string>({ max: REMEMBERED, ttl: REMEMBER_MS });

  async function attempt(call: Call, url: URL): Promise<Reply | NetworkFailure> {
    try {
      const reply = await send({ ...call, url });
      // 400 is how a TLS server answers plain HTTP, if it answers at all.
      if (reply.status !== 400 || url.protocol === 'https:') spoken.set(call.registry, url.protocol);
      return reply;
    } catch (error) {
      if (error instanceof NetworkFailure) return error;
      throw error;
    }
  }

  return async (call) => {
    const { url, otherUrl } = call;
    if (!otherUrl) return send(call);
    const known = spoken.get(call.registry);
    if (known) return send({ ...call, url: known === url.protocol ? url : otherUrl });

    const first = await attempt(call, url);
    if (!(first instanceof NetworkFailure) && first.status !== 400) return first;
    if (first instanceof NetworkFailure && first.reason === 'timeout' && first.stage === 'reply') throw first;
    const second = await attempt(call, otherUrl);
    const telling = second instanceof NetworkFailure && second.stage !== 'tls' ? first : second;
    if (telling instanceof NetworkFailure) throw telling;
    return telling;
  };
}
