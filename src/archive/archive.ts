// The way into this folder: an image on disk as an ImageStore.
import { statSync } from 'node:fs';
import { InspectionError } from '../image/inspection-error.ts';
import { DIGEST, type ImageReference, splitReference } from '../image/reference.ts';
import type { ImageStore, Repository } from '../image/store.ts';
import { invalid } from '../layers/limits.ts';
import { messageOf } from '../text/input-error.ts';
import { listed, printable } from '../text/printable.ts';
import { folderFiles, tarFiles } from './archive-files.ts';
import { type Candidate, Contents, readDocument } from './contents.ts';
import { savedImages } from './docker-save.ts';
import { layoutImages } from './oci-layout.ts';

export interface Archive {
  readonly store: ImageStore;
  /** The chosen image, in that store. */
  readonly reference: ImageReference;
  readonly note?: string;
}

/** `oci:`, `oci-archive:` or `docker-archive:`, then `PATH[:NAME]` or `PATH@DIGEST`. Throws InspectionError. */
export async function openArchive(target: string): Promise<Archive> {
  const [transport = '', ...rest] = target.split(':');
  try {
    const { path, isFolder, wanted } = findOnDisk(rest.join(':'));
    const contents = new Contents(isFolder ? folderFiles(path) : await tarFiles(path));
    const inLayout = await layoutImages(contents);
    // `docker load` goes by manifest.json, but that lists one platform of an image at most.
    const prefersSaved = !inLayout.length || (transport === 'docker-archive' && !inLayout.some((one) => one.isIndex));
    const saved = !isFolder && prefersSaved && !DIGEST.test(wanted) ? await savedImages(contents) : [];
    const { digest, note } = await choose(saved.length ? saved : inLayout, wanted).load();
    const repository = repositoryOf(contents);
    return {
      store: { repository: () => repository },
      reference: { registry: '', path, repository: path, digest },
      note,
    };
  } catch (error) {
    throw asInspectionError(error);
  }
}

/** A path may hold colons itself, so the longest start of `text` that exists is the path. */
function findOnDisk(text: string): { path: string; isFolder: boolean; wanted: string } {
  const ends = [...text.matchAll(/[:@]|$/g)].map(({ index }) => index).reverse();
  for (const end of ends) {
    const path = text.slice(0, end);
    const found = statSync(path, { throwIfNoEntry: false });
    if (!found) continue;
    if (!found.isDirectory() && !found.isFile()) throw invalid('an archive is read in place, so it cannot be a pipe');
    return { path, isFolder: found.isDirectory(), wanted: text.slice(end + 1) };
  }
  throw new InspectionError('not-found', 'there is no such file or folder');
}

function choose(images: readonly Candidate[], wanted: string): Candidate {
  if (!images.length) throw invalid('it holds no image: no index.json or manifest.json lists one');
  const exact = images.filter(({ names, digest }) => names.includes(wanted) || digest === wanted);
  const loose = images.filter(({ names }) => !wanted || names.some((name) => answersTo(name, wanted)));
  const [first, second] = wanted && exact.length ? exact : loose;
  if (first && !second) return first;
  const held = printable(listed(images.map(({ names, digest }) => names[0] ?? digest ?? 'one with no name')), 500);
  if (first) throw new InspectionError('invalid-reference', `add :NAME to choose among its images: ${held}`);
  throw new InspectionError('not-found', `it holds no image of that name, only ${held}`);
}

/** By its whole name however that is spelt, by its name without the tag, or by its tag alone. */
function answersTo(name: string, wanted: string): boolean {
  const [own, other] = [splitReference(name), splitReference(wanted)];
  const isSameRepository = own.registry === other.registry && own.path === other.path && !other.digest;
  return own.tag === wanted || (isSameRepository && (other.tag ?? own.tag) === own.tag);
}

function repositoryOf(contents: Contents): Repository {
  return {
    // What is learnt of a local image is not for everyone who shares a cache.
    audience: 'archive',
    headManifest: async () => undefined,
    async getManifest(digest) {
      try {
        return { bytes: await readDocument(await contents.blob(digest)), mediaType: '' };
      } catch (error) {
        throw asInspectionError(error);
      }
    },
    async *readBlob({ digest }) {
      try {
        yield* (await contents.blob(digest)).read();
      } catch (error) {
        throw asInspectionError(error);
      }
    },
  };
}

function asInspectionError(error: unknown): InspectionError {
  if (error instanceof InspectionError) return error;
  return invalid(`it cannot be read: ${printable(messageOf(error), 300)}`);
}
