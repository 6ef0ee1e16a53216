// Layers of real software: Debian with Python, and this project's node_modules. Making the first needs root, once.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { MEDIA, tar } from '../test/support/images.ts';
import { CACHE } from './measure.ts';

const FOLDER = join(CACHE, 'layers');

/** Gzipped tar entries with no end marker, so that more can follow as another gzip member. */
function cachedEntries(name, tarArguments) {
  const file = join(FOLDER, `${name}.gz`);
  if (!existsSync(file)) {
    mkdirSync(FOLDER, { recursive: true });
    const archive = execFileSync('tar', ['-c', '-b1', '--sort=name', ...tarArguments()], { maxBuffer: 1 << 30 });
    writeFileSync(`${file}.new`, gzipSync(archive.subarray(0, -1024)));
    renameSync(`${file}.new`, file);
  }
  return readFileSync(file);
}

/** In `folder`, if one is named. */
export function debian(folder) {
  return cachedEntries(`debian${folder ?? ''}`, () => {
    const root = join(FOLDER, 'debian-root');
    if (!existsSync(join(root, 'usr/bin/pip'))) {
      const include = '--include=python3,python3-pip,ca-certificates';
      execFileSync('debootstrap', ['--variant=minbase', include, 'bookworm', root], { stdio: ['ignore', 'ignore', 2] });
    }
    const moved = folder ? [`--transform=s,^[.],./${folder},S`] : [];
    return [...moved, '--exclude=./var/cache/apt/*', '--exclude=./var/lib/apt/lists/*', '-C', root, '.'];
  });
}

export const nodeModules = () => cachedEntries('node-modules', () => ['--exclude=.cache', 'node_modules']);

/** One more text file, of about 4 MB. */
export function logFile() {
  const lines = Array.from({ length: 100_000 }, (_, number) => `GET /orders/${number} answered in ${number % 97} ms\n`);
  return gzipSync(tar({ 'var/log/access.log': lines.join('') }).subarray(0, -1024));
}

/** A whole layer: each of `parts`, then `files`. */
export function layerOf(parts, files) {
  const members = [...parts, gzipSync(tar(files))];
  const hash = createHash('sha256');
  let bytes = 0;
  for (const member of members) {
    const unpacked = gunzipSync(member);
    hash.update(unpacked);
    bytes += unpacked.length;
  }
  return { blob: Buffer.concat(members), diffId: `sha256:${hash.digest('hex')}`, megabytes: bytes / 1e6 };
}

export function pushLayers(registry, layers) {
  return registry.push({
    config: { User: '1000' },
    document: { rootfs: { type: 'layers', diff_ids: layers.map(({ diffId }) => diffId) } },
    editManifest: (manifest) => ({ ...manifest, layers: layers.map(({ blob }) => registry.put(blob, MEDIA.layer)) }),
  }).ref;
}
