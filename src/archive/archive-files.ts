// The files of an image on disk, read in place: a folder, a tar archive or a compressed one.
import { createReadStream } from 'node:fs';
import { open, stat } from 'node:fs/promises';
import { join, posix } from 'node:path';
import { ByteStream } from '../layers/byte-stream.ts';
import { decompress } from '../layers/decompress.ts';
import { LIMITS, MiB, tooLarge } from '../layers/limits.ts';
import { type TarEntry, TarReader } from '../layers/tar.ts';
import { BLOCK, isHeader } from '../layers/tar-header.ts';

export interface ArchiveFile {
  readonly size: number;
  read(): AsyncIterable<Buffer> | Iterable<Buffer>;
}

/** Undefined if there is no such file. */
export type ArchiveFiles = (name: string) => Promise<ArchiveFile | undefined>;

interface Listed extends TarEntry {
  content?: Buffer;
}

const MAX_LINKS = 16;
const MAX_KEPT_FILE_BYTES = 4 * MiB;
const MAX_KEPT_BYTES = 64 * MiB;
const READING = { highWaterMark: MiB };

export function folderFiles(folder: string): ArchiveFiles {
  return async (name) => {
    const path = join(folder, name);
    const found = await stat(path).catch((error: NodeJS.ErrnoException) => {
      if (error.code !== 'ENOENT') throw error;
    });
    return found?.isFile() ? { size: found.size, read: () => createReadStream(path, READING) } : undefined;
  };
}

export async function tarFiles(path: string): Promise<ArchiveFiles> {
  const entries = new Map<string, Listed>();
  const add = (entry: Listed): void => {
    if (entries.set(clean(entry.name), entry).size > LIMITS.entries) throw tooLarge('it holds too many files');
  };
  const isPlain = await listPlain(path, add);
  if (!isPlain) await listCompressed(path, add);

  function read({ content, offset, size }: Listed): ReturnType<ArchiveFile['read']> {
    if (content || !size) return content ? [content] : [];
    if (isPlain) return createReadStream(path, { ...READING, start: offset, end: offset + size - 1 });
    return sliceOf(unpacked(path), offset, size);
  }
  return async (name) => {
    const entry = follow(entries, name);
    return entry && { size: entry.size, read: () => read(entry) };
  };
}

/** Reads the headers alone. False if the file does not start with one. */
async function listPlain(path: string, add: (entry: Listed) => void): Promise<boolean> {
  const file = await open(path);
  try {
    const { size } = await file.stat();
    const reader = new TarReader((entry) => void add(entry));
    const block = Buffer.alloc(BLOCK);
    let position = 0;
    while (position < size) {
      const { bytesRead } = await file.read(block, 0, BLOCK, position);
      if (position === 0 && !isHeader(block)) return false;
      reader.write(block.subarray(0, bytesRead));
      position += BLOCK + reader.skip();
    }
    reader.end();
    return true;
  } finally {
    await file.close();
  }
}

/** A compressed file cannot be entered in the middle, so manifests and configs are kept as they pass. */
async function listCompressed(path: string, add: (entry: Listed) => void): Promise<void> {
  let [keptBytes, unpackedBytes] = [0, 0];
  const reader = new TarReader((entry) => {
    const listed: Listed = { ...entry };
    add(listed);
    // When the budget is spent on small layers, there is still room for the documents, which are smaller yet.
    const limit = keptBytes < MAX_KEPT_BYTES / 2 ? MAX_KEPT_FILE_BYTES : MAX_KEPT_FILE_BYTES / 64;
    if (entry.size > limit || keptBytes > MAX_KEPT_BYTES) return undefined;
    keptBytes += entry.size;
    return (content) => {
      listed.content = Buffer.from(content);
    };
  });
  for await (const chunk of unpacked(path)) {
    unpackedBytes += chunk.length;
    if (unpackedBytes > LIMITS.unpackedBytes) throw tooLarge('it unpacks to more than an image may');
    reader.write(chunk);
  }
  reader.end();
}

async function* unpacked(path: string): AsyncGenerator<Buffer> {
  const file = createReadStream(path, READING);
  try {
    yield* decompress(new ByteStream(file), LIMITS.zstdWindowBytes);
  } finally {
    file.destroy();
  }
}

async function* sliceOf(chunks: AsyncIterable<Buffer>, offset: number, size: number): AsyncGenerator<Buffer> {
  let position = 0;
  for await (const chunk of chunks) {
    const part = chunk.subarray(Math.max(0, offset - position), offset + size - position);
    if (part.length) yield part;
    position += chunk.length;
    if (position >= offset + size) return;
  }
}

/** `docker save` writes a layer that two images share once, and links to it. */
function follow(entries: ReadonlyMap<string, Listed>, name: string): Listed | undefined {
  let entry = entries.get(clean(name));
  for (let links = 0; entry?.link && entry.type !== 'file' && links < MAX_LINKS; links++) {
    const from = entry.type === 'symlink' ? posix.dirname(clean(entry.name)) : '/';
    entry = entries.get(posix.resolve(from, entry.link));
  }
  return entry?.type === 'file' ? entry : undefined;
}

function clean(name: string): string {
  return posix.join('/', name);
}
