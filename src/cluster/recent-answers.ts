import { setTimeout as sleep } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';

export interface Freshness {
  /** How long an answer is given without asking again. */
  readonly freshMs: number;
  /** How long a newer answer is waited for when there is an older one. */
  readonly patienceMs: number;
}

const MAX_ENTRIES = 5000;
const MAX_BYTES = 8 << 20;
const LAST_KNOWN_MS = 24 * 3600_000;

/** Answers from the API server, kept briefly, and for longer only while it gives no newer one. */
export class RecentAnswers<T extends object> {
  readonly #known = new LRUCache<string, { answer: T; at: number }>({
    max: MAX_ENTRIES,
    maxSize: MAX_BYTES,
    sizeCalculation: ({ answer }, key) => key.length + JSON.stringify(answer).length,
    ttl: LAST_KNOWN_MS,
  });
  readonly #asking = new Map<string, Promise<T>>();

  constructor(private readonly freshness: Freshness) {}

  /** Callers that come while `ask` is under way share its answer. */
  async get(key: string, ask: (previous?: T) => Promise<T>): Promise<T> {
    const known = this.#known.get(key);
    if (known && performance.now() - known.at < this.freshness.freshMs) return known.answer;
    return this.#asking.get(key) ?? this.#refresh(key, ask, known?.answer);
  }

  #refresh(key: string, ask: (previous?: T) => Promise<T>, previous?: T): Promise<T> {
    const asked = ask(previous)
      .then((answer) => {
        this.#known.set(key, { answer, at: performance.now() });
        return answer;
      })
      .finally(() => this.#asking.delete(key));
    const answer = previous
      ? Promise.race([asked.catch(() => previous), sleep(this.freshness.patienceMs, previous, { ref: false })])
      : asked;
    this.#asking.set(key, answer);
    return answer;
  }
}
