/** A Log that keeps its lines as "LEVEL message". */
export function recordingLog() {
  const lines = [];
  const writers = ['debug', 'info', 'warn', 'error'].map((level) => [
    level,
    (_, text) => lines.push(`${level} ${text}`),
  ]);
  return { lines, ...Object.fromEntries(writers) };
}
