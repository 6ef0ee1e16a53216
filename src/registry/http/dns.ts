// getaddrinfo runs on a small shared thread pool, where two slow names hold up every other. So on Linux its steps (the
// hosts file, then DNS with the search list) are taken here, with queries that need no thread.
import type { LookupAddress } from 'node:dns';
import { lookup, Resolver } from 'node:dns/promises';
import { isIP } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import { changingFile } from '../changing-file.ts';
import { REMEMBERED } from '../limits.ts';

const CACHE_MS = 5_000;
/** Some networks drop queries for one address family, so the second answer is not awaited for long. */
const OTHER_FAMILY_MS = 50;
const LOOPBACK = ['127.0.0.1', '::1'];

export interface DnsSources {
  readonly hostsFile?: string;
  readonly resolvConf?: string;
  readonly servers?: readonly string[];
}

export class Dns {
  private resolver?: Resolver;
  private readonly answers = new LRUCache<string, Promise<string[]>>({ max: REMEMBERED, ttl: CACHE_MS });
  private readonly hosts: () => string[][];
  private readonly config: () => string[][];

  constructor(private readonly sources: DnsSources = {}) {
    this.hosts = changingFile(sources.hostsFile ?? '/etc/hosts', wordsByLine);
    this.config = changingFile(sources.resolvConf ?? '/etc/resolv.conf', wordsByLine);
  }

  /** At least one address, or an error with getaddrinfo's code. */
  async resolve(name: string): Promise<LookupAddress[]> {
    let answer = this.answers.get(name);
    if (!answer) {
      answer = this.find(name);
      this.answers.set(name, answer);
      answer.catch(() => this.answers.delete(name));
    }
    return (await answer).map((address) => ({ address, family: isIP(address) }));
  }

  close(): void {
    this.resolver?.cancel();
  }

  private async find(name: string): Promise<string[]> {
    const listed = this.hosts().flatMap(([address = '', ...names]) =>
      isIP(address) && names.includes(name) ? [address] : [],
    );
    if (listed.length) return listed;
    if (/(^|\.)localhost\.?$/.test(name)) return LOOPBACK;
    if (process.platform !== 'linux' && !this.sources.servers) {
      return (await lookup(name, { all: true })).map(({ address }) => address);
    }

    let code = 'ENOTFOUND';
    for (const candidate of this.candidates(name)) {
      const queries = this.query(candidate);
      try {
        await Promise.any(queries);
        const late = sleep(OTHER_FAMILY_MS, [], { ref: false });
        return (await Promise.all(queries.map((query) => Promise.race([query.catch(() => []), late])))).flat();
      } catch (error) {
        const codes = (error as AggregateError).errors.map((cause: NodeJS.ErrnoException) => cause.code);
        if (!codes.some((cause) => cause === 'ENOTFOUND' || cause === 'ENODATA')) code = 'EAI_AGAIN';
        if (codes.includes('ECANCELLED')) break;
      }
    }
    throw Object.assign(new Error('the name has no address'), { code });
  }

  private query(name: string): Promise<string[]>[] {
    if (!this.resolver) {
      this.resolver = new Resolver({ timeout: 1000, tries: 2 });
      if (this.sources.servers) this.resolver.setServers(this.sources.servers);
    }
    return [this.resolver.resolve4(name), this.resolver.resolve6(name)].map(async (query) => {
      const addresses = await query;
      if (!addresses.length) throw Object.assign(new Error('only an alias'), { code: 'ENODATA' });
      return addresses;
    });
  }

  /** The names to ask for, as resolv.conf orders them. */
  private candidates(name: string): string[] {
    if (name.endsWith('.')) return [name];
    const lines = this.config();
    const domains = lines.findLast(([key]) => key === 'search' || key === 'domain')?.slice(1) ?? [];
    const ndots = lines.flat().findLast((word) => word.startsWith('ndots:')) ?? 'ndots:1';
    const searched = domains.filter((domain) => domain !== '.').map((domain) => `${name}.${domain}`);
    return name.split('.').length > Number(ndots.slice(6)) ? [name, ...searched] : [...searched, name];
  }
}

function wordsByLine(bytes: Buffer): string[][] {
  const lines = bytes.toString().toLowerCase().split('\n');
  return lines.map((line) =>
    line
      .replace(/[#;].*/, '')
      .trim()
      .split(/\s+/),
  );
}
