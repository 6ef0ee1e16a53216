// Puts images into the cluster's registry.
import { readFileSync } from 'node:fs';
import { buildImage, MEDIA } from '../../support/images.ts';
import { REGISTRY } from './cluster.ts';

async function send(method, url, { bytes, mediaType } = {}) {
  const response = await fetch(url, { method, body: bytes, headers: mediaType && { 'content-type': mediaType } });
  const answer = await response.text();
  if (!response.ok) throw new Error(`${method} ${url}: ${response.status} ${answer}`);
  return response;
}

/** Pushes an image as test/support/images.ts describes it, and returns its reference. */
export async function push(name, spec = {}, tag = '1') {
  const blobs = new Map();
  const image = buildImage(spec, blobs);
  const repository = `http://${REGISTRY}/v2/${name}`;
  for (const [digest, blob] of blobs) {
    if (blob.mediaType === MEDIA.manifest || blob.mediaType === MEDIA.index) {
      await send('PUT', `${repository}/manifests/${digest === image.digest ? tag : digest}`, blob);
    } else {
      const upload = (await send('POST', `${repository}/blobs/uploads/`)).headers.get('location');
      await send('PUT', `${upload}&digest=${digest}`, { ...blob, mediaType: 'application/octet-stream' });
    }
  }
  return `${REGISTRY}/${name}:${tag}`;
}

/** The same, on top of busybox, so that it really runs. It sleeps unless its Cmd or the pod's command says otherwise. */
export function pushRunnable(name, { config = {}, layers = [], ...spec } = {}, tag = '1') {
  const busybox = { 'bin/': '', 'bin/busybox': { body: readFileSync('/bin/busybox'), mode: 0o755 } };
  for (const command of ['sh', 'sleep', 'id', 'cat', 'cp', 'env']) busybox[`bin/${command}`] = { symlink: 'busybox' };
  const platform = `linux/${process.arch === 'x64' ? 'amd64' : process.arch}`;
  const runnable = {
    platform,
    ...spec,
    layers: [busybox, ...layers],
    config: { Cmd: ['/bin/sleep', 'inf'], ...config },
  };
  return push(name, runnable, tag);
}
