import { buffer } from 'node:stream/consumers';
import { MAX_MANIFEST_BYTES } from '../image/content-cache.ts';
import { sha256 } from '../image/digest.ts';
import type { Descriptor } from '../image/store.ts';
import { invalid, tooLarge } from '../layers/limits.ts';
import { printable } from '../text/printable.ts';
import type { ArchiveFile, ArchiveFiles } from './archive-files.ts';

/** One of the images that an archive holds. */
export interface Candidate {
  readonly names: readonly string[];
  /** What `@sha256:...` is compared with. */
  readonly digest?: string;
  /** Makes its blobs readable, and returns the digest of its manifest or index. */
  load(): Promise<{ digest: string; note?: string }>;
}

/** An archive's files by name, and its blobs by digest wherever the format keeps them. */
export class Contents {
  readonly #blobs = new Map<string, ArchiveFile>();

  constructor(readonly find: ArchiveFiles) {}

  async file(name: string): Promise<ArchiveFile> {
    const file = await this.find(name);
    if (!file) throw invalid(`the archive lacks ${printable(name, 200)}`);
    return file;
  }

  /** `digest` must be well formed. */
  async blob(digest: string): Promise<ArchiveFile> {
    return this.#blobs.get(digest) ?? this.file(blobPath(digest));
  }

  name(digest: string, file: ArchiveFile): void {
    this.#blobs.set(digest, file);
  }

  /** Adds a manifest or an index that the archive only implies. */
  invent(mediaType: string, fields: object): Descriptor {
    const bytes = Buffer.from(JSON.stringify({ schemaVersion: 2, mediaType, ...fields }));
    const digest = sha256(bytes);
    this.name(digest, { size: bytes.length, read: () => [bytes] });
    return { mediaType, digest, size: bytes.length };
  }
}

export function blobPath(digest: string): string {
  return `blobs/${digest.replace(':', '/')}`;
}

export async function readDocument(file: ArchiveFile): Promise<Buffer> {
  if (file.size > MAX_MANIFEST_BYTES) throw tooLarge('a manifest or config in the archive is over 4 MiB');
  return buffer(chunksOf(file));
}

async function* chunksOf(file: ArchiveFile): AsyncGenerator<Buffer> {
  yield* file.read();
}
