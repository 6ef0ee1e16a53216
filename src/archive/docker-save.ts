// The images of what `docker save` writes: manifest.json, which names files in place of digests.
import { createHash } from 'node:crypto';
import { sha256 } from '../image/digest.ts';
import { decodeGoJson, list, struct, text } from '../image/go-json.ts';
import { DIGEST } from '../image/reference.ts';
import type { Descriptor } from '../image/store.ts';
import { isZstd } from '../layers/zstd-frames.ts';
import type { ArchiveFile } from './archive-files.ts';
import { type Candidate, type Contents, readDocument } from './contents.ts';

const OCI = 'application/vnd.oci.image';

const saved = struct({ images: list(struct({ Config: text, RepoTags: list(text), Layers: list(text) })) });
const rootfs = struct({ rootfs: struct({ diff_ids: list(text) }) });

export async function savedImages(contents: Contents): Promise<Candidate[]> {
  const file = await contents.find('manifest.json');
  if (!file) return [];
  // The decoder takes an object, and this file is a list.
  const wrapped = Buffer.concat([Buffer.from('{"images":'), await readDocument(file), Buffer.from('}')]);
  return decodeGoJson(wrapped, saved, 'manifest.json').images.map(({ Config, RepoTags, Layers }) => ({
    names: RepoTags,
    load: () => inventManifest(contents, Config, Layers),
  }));
}

async function inventManifest(contents: Contents, configPath: string, paths: readonly string[]): Promise<Descriptor> {
  const describe = (kind: string, digest: string, file: ArchiveFile): Descriptor => {
    contents.name(digest, file);
    return { mediaType: `${OCI}.${kind}`, digest, size: file.size };
  };
  const configFile = await contents.file(configPath);
  const bytes = await readDocument(configFile);
  const diffIds = decodeGoJson(bytes, rootfs, 'config').rootfs.diff_ids;
  const layers: Descriptor[] = [];
  for (const [index, path] of paths.entries()) {
    const file = await contents.file(path);
    const named = /^blobs\/(\w+)\/(\w+)$/.exec(path)?.slice(1).join(':') ?? '';
    layers.push(describe('layer.v1.tar', DIGEST.test(named) ? named : await digestOf(file, diffIds[index]), file));
  }
  const config = describe('config.v1+json', sha256(bytes), configFile);
  return contents.invent(`${OCI}.manifest.v1+json`, { config, layers });
}

/** A layer that is not compressed has the digest that the config gives, so only its first bytes are read. */
async function digestOf(file: ArchiveFile, diffId = ''): Promise<string> {
  const hash = createHash('sha256');
  let isFirst = true;
  for await (const chunk of file.read()) {
    const isPlain = isFirst && chunk.length >= 4 && chunk.toString('hex', 0, 2) !== '1f8b' && !isZstd(chunk);
    if (isPlain && DIGEST.test(diffId)) return diffId;
    isFirst = false;
    hash.update(chunk);
  }
  return `sha256:${hash.digest('hex')}`;
}
