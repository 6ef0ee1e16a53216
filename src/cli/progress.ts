import { formatSize } from '../text/quantity.ts';

type Terminal = Pick<NodeJS.WriteStream, 'isTTY' | 'columns' | 'write'>;

const REDRAW_MS = 250;
const ERASE_LINE = '\r\x1b[K';

/** One line that tells how far a long run is. A short run, or one whose output is no terminal, shows nothing. */
export class Progress {
  #items = '';
  #bytes = '';
  #isShown = false;
  readonly #timer: NodeJS.Timeout | undefined;

  constructor(private readonly terminal: Terminal = process.stderr) {
    if (terminal.isTTY && process.env.TERM !== 'dumb') this.#timer = setInterval(() => this.#draw(), REDRAW_MS).unref();
  }

  judged(done: number, total: number): void {
    this.#items = `judged ${done} of ${total}`;
  }

  /** For `onProgress` of `openImages`. */
  readonly scanned = ({ doneBytes, totalBytes }: { doneBytes: number; totalBytes: number }): void => {
    this.#bytes = doneBytes < totalBytes ? `reading layers: ${formatSize(doneBytes)} of ${formatSize(totalBytes)}` : '';
  };

  /** Call it before printing anything else. */
  stop(): void {
    clearInterval(this.#timer);
    if (this.#isShown) this.terminal.write(ERASE_LINE);
    this.#isShown = false;
  }

  #draw(): void {
    const line = [this.#items, this.#bytes].filter(Boolean).join(', ');
    // A line that wraps cannot be erased.
    this.terminal.write(ERASE_LINE + line.slice(0, (this.terminal.columns || 80) - 1));
    this.#isShown = true;
  }
}
