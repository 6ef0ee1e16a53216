import { setTimeout as sleep } from 'node:timers/promises';

/** Retries `attempt` until it stops throwing. The limit only keeps a broken test from hanging. */
export async function eventually(attempt, seconds = 30) {
  const end = Date.now() + seconds * 1000;
  for (;;) {
    try {
      return await attempt();
    } catch (error) {
      if (Date.now() > end) throw error;
      await sleep(50);
    }
  }
}
