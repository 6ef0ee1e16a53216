import { LRUCache } from 'lru-cache';
import { InspectionError } from './inspection-error.ts';

const FAILURE_TTL_MS = 2000;
const MAX_FAILURES = 5000;

/** Lets callers who want the same thing share one attempt, and briefly share its failure too. */
export class SharedWork<Value> {
  readonly #running = new Map<string, Promise<Value>>();
  readonly #failures = new LRUCache<string, InspectionError>({ max: MAX_FAILURES, ttl: FAILURE_TTL_MS });

  constructor(private readonly maxRunning: number) {}

  run(key: string, work: () => Promise<Value>): Promise<Value> {
    const running = this.#running.get(key);
    if (running) return running;
    const failure = this.#failures.get(key);
    if (failure) return Promise.reject(failure);
    if (this.#running.size >= this.maxRunning) {
      return Promise.reject(new InspectionError('unavailable', 'imagegate is reading too many images at once'));
    }
    const started = work()
      .catch((error: unknown) => {
        if (error instanceof InspectionError) this.#failures.set(key, error);
        throw error;
      })
      .finally(() => this.#running.delete(key));
    this.#running.set(key, started);
    return started;
  }
}
