// Usage: fuzz.ts [SECONDS] [SEED]. Feeds random and mutated bytes to every parser of outside data. A parser may
// refuse them with one of our own errors; any other error is a crash, and a call that does not end is a hang.
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';

const HANG_MS = 5000;

if (isMainThread) {
  const [seconds = 60, seed = Date.now() % 1e9] = process.argv.slice(2).map(Number);
  const progress = new Int32Array(new SharedArrayBuffer(4));
  const load = `import('tsx/esm/api').then(({ tsImport }) => tsImport('${import.meta.url}', '${import.meta.url}'))`;
  const worker = new Worker(load, { eval: true, workerData: { seconds, seed, progress } });
  let last = 0;
  const watchdog = setInterval(() => {
    if (last && last === progress[0]) {
      console.error(`hang at input ${last} with seed ${seed}`);
      process.exit(1);
    }
    last = progress[0];
  }, HANG_MS);
  worker.on('message', (summary) => console.log(`${summary}, seed ${seed}: no crash, no hang`));
  worker.on('exit', () => clearInterval(watchdog));
} else {
  const { fuzz } = await import('./support/fuzzing.ts');
  parentPort.postMessage(await fuzz(workerData));
}
