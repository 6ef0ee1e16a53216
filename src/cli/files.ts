import { readFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { decodeText } from '../text/decode.ts';
import { InputError, messageOf } from '../text/input-error.ts';

const POLL_MS = 500;
const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder',
  EACCES: 'permission denied',
};

export function unreadable(path: string, error: unknown): InputError {
  const cause = CAUSES[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error);
  return new InputError(`cannot read ${path}: ${cause}`);
}

export function readBytes(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    throw unreadable(path, error);
  }
}

/** `-` is standard input. */
export async function readText(path: string): Promise<string> {
  return decodeText(path === '-' ? await buffer(process.stdin) : readBytes(path), displayName(path));
}

export function displayName(path: string): string {
  return path === '-' ? 'stdin' : path;
}

/**
 * Calls `onChange` now, and again whenever the files' content differs. It polls, as a change notification is lost
 * when a volume swaps the link above a file.
 */
export function followFiles(
  paths: readonly string[],
  onChange: (contents: Buffer[]) => void,
  onError: (error: unknown) => void,
): void {
  let last: Buffer[] | undefined = paths.map(readBytes);
  onChange(last);
  const poll = async (): Promise<void> => {
    const before = last;
    try {
      last = undefined;
      last = await Promise.all(
        paths.map((path) => readFile(path).catch((error) => Promise.reject(unreadable(path, error)))),
      );
      if (!last.every((content, at) => before?.[at]?.equals(content))) onChange(last);
    } catch (error) {
      if (before || last) onError(error);
    }
    setTimeout(poll, POLL_MS).unref();
  };
  setTimeout(poll, POLL_MS).unref();
}
