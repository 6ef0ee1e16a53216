// The way into this folder: the FileReader, with its cache of whole answers.
import { LRUCache } from 'lru-cache';
import type { Layer } from '../image/facts.ts';
import type { FileNeeds, FileReader, ImageFiles } from '../image/files.ts';
import { InspectionError } from '../image/inspection-error.ts';
import { Slots } from '../image/slots.ts';
import { LIMITS, type Limits, MiB } from './limits.ts';
import { readImage } from './read-image.ts';
import { fingerprint, type Observers, Summaries } from './summaries.ts';
import { WorkerPool } from './worker-pool.ts';

export interface FileReaderOptions extends Observers {
  readonly cacheUrl?: string;
  /** Scans give way to the main thread's work. */
  readonly inBackground?: boolean;
  readonly limits?: Partial<Limits>;
}

const CACHE_BYTES = 64 * MiB;
const FAILURE_MS = 3000;
const MAX_WAITING_IMAGES = 256;

export async function openFileReader(options: FileReaderOptions): Promise<FileReader & { close(): Promise<void> }> {
  const { cacheUrl, log, inBackground } = options;
  const limits = { ...LIMITS, ...options.limits };
  const shared = cacheUrl ? await (await import('./shared-cache.ts')).openSharedCache(cacheUrl, log) : undefined;
  const pool = new WorkerPool(log, limits.seconds, { inBackground });
  const readers = {
    pool,
    limits,
    assembling: new Slots({ running: 1 }),
    summaries: new Summaries(pool, shared, limits, options),
  };
  const answers = new LRUCache<string, ImageFiles>({ maxSize: CACHE_BYTES, sizeCalculation: weigh });
  /** Reads that are under way, or have just failed. */
  const attempts = new Map<string, Promise<ImageFiles>>();
  const layersKey = memoized((layers: readonly Layer[]) => fingerprint(layers.map((one) => [one.digest, one.diffId])));
  const needsKey = memoized(({ secrets, passwd, packages, listing, ports }: FileNeeds) =>
    fingerprint([secrets, !passwd, !packages, !listing, ports]),
  );
  let waiting = 0;

  async function remember(key: string, attemptKey: string, reading: Promise<ImageFiles>): Promise<ImageFiles> {
    waiting++;
    try {
      const fresh = await reading;
      const files = answers.get(key) ?? fresh;
      answers.set(key, files);
      attempts.delete(attemptKey);
      return files;
    } catch (error) {
      setTimeout(() => attempts.delete(attemptKey), FAILURE_MS).unref();
      throw error;
    } finally {
      waiting--;
    }
  }

  return {
    async read(image, repository, needs) {
      const key = `${repository.audience}:${layersKey(image.layers)}:${needsKey(needs)}`;
      const attemptKey = `${key}:${repository.name}`;
      const known = answers.get(key) ?? attempts.get(attemptKey);
      if (known) return known;
      if (waiting >= MAX_WAITING_IMAGES) {
        throw new InspectionError('unavailable', 'too many images are waiting for their layers to be read; try again');
      }
      const attempt = remember(key, attemptKey, readImage(image.layers, repository, needs, readers));
      attempts.set(attemptKey, attempt);
      return attempt;
    },
    async close() {
      await Promise.all([pool.close(), shared?.close()]);
    },
  };
}

function memoized<Input extends object>(compute: (input: Input) => string): (input: Input) => string {
  const known = new WeakMap<Input, string>();
  return (input) => {
    const value = known.get(input) ?? compute(input);
    known.set(input, value);
    return value;
  };
}

/** Roughly the bytes of heap. An answer larger than the cache is kept alone: not keeping it would cost far more. */
function weigh({ secrets = [], passwd = [], packages = [], listing = [], ports = [] }: ImageFiles): number {
  let bytes = 1024;
  for (const list of [secrets, listing, ports]) for (const { path } of list) bytes += 80 + path.length;
  for (const list of [packages, ...passwd]) for (const { name } of list) bytes += 120 + name.length;
  return Math.min(bytes, CACHE_BYTES);
}
