import pino from 'pino';
import type { Log, LogLevel } from './log.ts';

// If nothing reads our output, lines are dropped: admissions must neither wait for the log nor fill the memory.
const MAX_BUFFERED_BYTES = 16 * 1024 * 1024;
const GATHER_MS = 20;

/** One JSON object per line on standard output. */
export function jsonLog(level: LogLevel): Log {
  const output = pino.destination({ fd: 1, sync: false, maxLength: MAX_BUFFERED_BYTES, maxWrite: 256 * 1024 });
  let gathered = '';
  let timer: NodeJS.Timeout | undefined;

  // A write costs more than an admission, so a line that closely follows another waits for company.
  function flush(): void {
    timer = gathered ? setTimeout(flush, GATHER_MS).unref() : undefined;
    if (gathered) output.write(gathered);
    gathered = '';
  }
  function write(line: string): void {
    gathered += line;
    if (!timer) flush();
  }
  process.prependListener('exit', flush);
  return pino({ level, base: null, formatters: { level: (label) => ({ level: label }) } }, { write });
}
