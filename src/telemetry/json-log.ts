import pino from 'pino';
import type { Log, LogLevel } from './log.ts';

// If nothing reads our output, lines are dropped: admissions must neither wait for the log nor fill the memory.
const MAX_BUFFERED_BYTES = 16 * 1024 * 1024;

/** One JSON object per line on standard output. */
export function jsonLog(level: LogLevel): Log {
  const destination = pino.destination({ fd: 1, sync: false, maxLength: MAX_BUFFERED_BYTES });
  return pino({ level, base: null, formatters: { level: (label) => ({ level: label }) } }, destination);
}
