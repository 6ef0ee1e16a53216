// Builds OCI images in memory from short descriptions.
import { createHash } from 'node:crypto';
import { gzipSync } from 'node:zlib';

export const MEDIA = {
  index: 'application/vnd.oci.image.index.v1+json',
  manifest: 'application/vnd.oci.image.manifest.v1+json',
  config: 'application/vnd.oci.image.config.v1+json',
  layer: 'application/vnd.oci.image.layer.v1.tar+gzip',
};

export const sha256 = (bytes) => `sha256:${createHash('sha256').update(bytes).digest('hex')}`;

export const exposing = (...ports) => ({ ExposedPorts: Object.fromEntries(ports.map((port) => [port, {}])) });

/** One ustar header and its padded body. */
export function tarEntry({ name, type = '0', body = Buffer.alloc(0), link = '', mode = 0o644 }) {
  const header = Buffer.alloc(512);
  const octal = (value, offset, width) => header.write(value.toString(8).padStart(width - 1, '0'), offset);
  header.write(name, 0, 100);
  octal(mode, 100, 8);
  for (const offset of [108, 116]) octal(0, offset, 8);
  octal(body.length, 124, 12);
  octal(0, 136, 12);
  header.fill(' ', 148, 156).write(type, 156);
  header.write(link, 157, 100);
  header.write('ustar\u000000', 257);
  header.write(
    `${header
      .reduce((sum, byte) => sum + byte, 0)
      .toString(8)
      .padStart(6, '0')}\0`,
    148,
  );
  return Buffer.concat([header, body, Buffer.alloc(-body.length & 511)]);
}

/**
 * files: { path: text | Buffer | { body, mode } | { symlink } | { hardlink } }, or the same as a list of pairs.
 * A path that ends in / is a directory.
 */
export function tar(files) {
  const entries = (Array.isArray(files) ? files : Object.entries(files)).flatMap(([name, file]) => {
    const {
      body = '',
      mode,
      symlink,
      hardlink,
    } = typeof file === 'string' || Buffer.isBuffer(file) ? { body: file } : file;
    const type = name.endsWith('/') ? '5' : symlink ? '2' : hardlink ? '1' : '0';
    const defaultMode = type === '5' ? 0o755 : 0o644;
    const entry = tarEntry({
      name,
      type,
      body: Buffer.from(body),
      link: symlink ?? hardlink,
      mode: mode ?? defaultMode,
    });
    if (Buffer.byteLength(name) <= 100) return [entry];
    return [tarEntry({ name: '././@LongLink', type: 'L', body: Buffer.from(`${name}\0`) }), entry];
  });
  return Buffer.concat([...entries, Buffer.alloc(1024)]);
}

function platformOf(text = 'linux/amd64') {
  const [os, architecture, variant] = text.split('/');
  return { os, architecture, variant };
}

/**
 * Puts an image's parts into `blobs` (digest -> { bytes, mediaType }) and returns its descriptor.
 * spec: { config, history: [text], layers: [files | Buffer], compress, platform, created, document, editConfig,
 * editManifest }, or { index: [spec] } where a child may add `entry` fields to its index entry.
 */
export function buildImage(spec, blobs) {
  const put = (content, mediaType) => {
    const bytes = Buffer.from(content);
    blobs.set(sha256(bytes), { bytes, mediaType });
    return { mediaType, digest: sha256(bytes), size: bytes.length };
  };
  const putManifest = (mediaType, fields) => {
    const manifest = { schemaVersion: 2, mediaType, ...fields };
    return put(JSON.stringify(spec.editManifest?.(manifest) ?? manifest), mediaType);
  };
  if (spec.index) {
    const entryOf = (child) => ({
      ...buildImage(child, blobs),
      platform: child.platform && platformOf(child.platform),
      ...child.entry,
    });
    return putManifest(MEDIA.index, { manifests: spec.index.map(entryOf) });
  }
  const tars = (spec.layers ?? [{ hello: 'world\n' }]).map((layer) => (Buffer.isBuffer(layer) ? layer : tar(layer)));
  const config = JSON.stringify({
    ...platformOf(spec.platform),
    created: spec.created,
    config: spec.config ?? {},
    history: spec.history?.map((step) => (typeof step === 'string' ? { created_by: step, empty_layer: true } : step)),
    rootfs: { type: 'layers', diff_ids: tars.map(sha256) },
    ...spec.document,
  });
  return putManifest(MEDIA.manifest, {
    config: put(spec.editConfig?.(config) ?? config, MEDIA.config),
    layers: tars.map((bytes) => put((spec.compress ?? gzipSync)(bytes), MEDIA.layer)),
  });
}
