// The images of an OCI layout: index.json, and blobs named by their digests.
import * as z from 'zod';
import { verifyDigest } from '../image/digest.ts';
import { decodeGoJson, list, map, struct, text } from '../image/go-json.ts';
import { decodeManifest, type IndexEntry } from '../image/manifest.ts';
import { formatPlatform, isRunnable } from '../image/platform.ts';
import { DIGEST } from '../image/reference.ts';
import { listed } from '../text/printable.ts';
import { blobPath, type Candidate, type Contents, readDocument } from './contents.ts';

const INDEX = 'application/vnd.oci.image.index.v1+json';
const NAME_ANNOTATIONS = ['io.containerd.image.name', 'org.opencontainers.image.ref.name'];

const entry = struct({
  mediaType: text,
  artifactType: text,
  digest: z.string().regex(DIGEST, 'expected a digest'),
  size: z.int().nonnegative(),
  annotations: map(text),
  platform: struct({ os: text, architecture: text, variant: text }).optional(),
});
const layoutIndex = struct({ manifests: list(entry) });

type Entry = z.output<typeof entry>;

export async function layoutImages(contents: Contents): Promise<(Candidate & { readonly isIndex: boolean })[]> {
  const file = await contents.find('index.json');
  if (!file) return [];
  const { manifests } = decodeGoJson(await readDocument(file), layoutIndex, 'index.json');
  // Entries that share a name, or have a platform in place of one, are the platforms of one image.
  const groups = new Map<string, Entry[]>();
  for (const each of manifests.filter(isImage)) {
    const key = namesOf(each)[0] ?? (each.platform ? '' : each.digest);
    groups.set(key, [...(groups.get(key) ?? []), each]);
  }
  // Several names for the same content are one image too.
  const images = new Map<string, { names: string[]; entries: Entry[] }>();
  for (const entries of groups.values()) {
    const key = entries.map(({ digest }) => digest).join();
    images.set(key, { entries, names: [...(images.get(key)?.names ?? []), ...entries.flatMap(namesOf)] });
  }
  return Array.from(images.values(), ({ names, entries }) => {
    const [only] = entries.length === 1 ? entries : [];
    return {
      names,
      digest: only?.digest,
      isIndex: !only || /index|list/.test(only.mediaType),
      load: () => withoutAbsent(contents, only?.digest ?? inventIndex(contents, entries)),
    };
  });
}

function isImage({ artifactType, annotations, platform }: Entry): boolean {
  const isAttachment = annotations.has('io.containerd.manifest.subject') || !isRunnable(platform);
  return !isAttachment && (!artifactType || /image\.(?:config\.)?v1\+json$/.test(artifactType));
}

function namesOf({ annotations }: Entry): string[] {
  return NAME_ANNOTATIONS.flatMap((key) => annotations.get(key) || []);
}

function inventIndex(contents: Contents, entries: readonly IndexEntry[]): string {
  const manifests = entries.map(({ mediaType, digest, size, platform }) => ({ mediaType, digest, size, platform }));
  return contents.invent(INDEX, { manifests }).digest;
}

/** `docker save` and `ctr export` keep an image's whole index, but only the platforms that were pulled. */
async function withoutAbsent(contents: Contents, digest: string): Promise<{ digest: string; note?: string }> {
  const bytes = await readDocument(await contents.blob(digest));
  verifyDigest(bytes, digest, 'manifest');
  const root = decodeManifest(bytes, '');
  if (root.kind !== 'index') return { digest };
  const present: IndexEntry[] = [];
  const absent: string[] = [];
  for (const each of root.entries.filter(({ platform }) => isRunnable(platform))) {
    if (each.data || !each.platform || (await contents.find(blobPath(each.digest)))) present.push(each);
    else absent.push(formatPlatform(each.platform));
  }
  if (!absent.length || !present.length) return { digest };
  const note = `not judged, as the archive names but does not hold them: ${listed(absent)}`;
  return { digest: inventIndex(contents, present), note };
}
