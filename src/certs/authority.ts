import type { Log } from '../telemetry/log.ts';
import type { AuthorityStore } from './stores.ts';
import { canIssue, certificatesIn, createAuthority, isDueForRenewal, type KeyPair } from './x509.ts';

const ATTEMPTS = 5;

/** The shared CA. If it is missing, damaged or old, every replica makes a new one, and all take the first written. */
export async function sharedAuthority(store: AuthorityStore, now: number, log: Log): Promise<KeyPair> {
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const stored = await store.read();
    const [cert = ''] = certificatesIn(stored?.authority.cert ?? '');
    const found = { cert, key: stored?.authority.key ?? '' };
    const usable = canIssue(found);
    if (usable && !isDueForRenewal(cert, now)) return found;

    const created = await createAuthority(now);
    if (await store.write(created, stored?.version)) {
      const previous = usable ? 'due for renewal' : stored ? 'damaged' : 'missing';
      log.info({ previous }, 'created a certificate authority');
      return created;
    }
  }
  throw new Error('the CA Secret keeps changing');
}
