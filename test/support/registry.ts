// A read-only registry on loopback, for the tests, the benchmarks and the demo.
import { once } from 'node:events';
import { createServer as createHttpServer } from 'node:http';
import { createServer as createHttpsServer } from 'node:https';
import { buildImage, sha256 } from './images.ts';

/**
 * `tls` holds options for an HTTPS server. `registry.intercept`, or a pushed image's, stands before the normal answer:
 * ({ request, response, name, kind, id, blob, reply(status, headers, body), serve(headers) }) => void
 */
export async function startRegistry({ tls, port = 0, address = '127.0.0.1' } = {}) {
  const blobs = new Map();
  const repositories = new Map();

  function handle(request, response) {
    const path = request.url.split('?')[0];
    if (path === '/v2/') return response.end('{}');
    const [, name, kind, id] = /^\/v2\/(.+)\/(manifests|blobs)\/([^/]+)$/.exec(path) ?? [];
    const repository = repositories.get(name);
    const digest = repository?.tags.get(id) ?? id;
    const blob = repository && blobs.get(digest);
    const reply = (status, headers = {}, body = '') =>
      response.writeHead(status, { 'content-length': Buffer.byteLength(body), ...headers }).end(body);
    const serve = (headers) =>
      blob
        ? reply(200, { 'content-type': blob.mediaType, 'docker-content-digest': digest, ...headers }, blob.bytes)
        : reply(404);
    registry.requests.push({
      method: request.method,
      url: request.url,
      headers: request.headers,
      name,
      kind,
      id,
      mediaType: blob?.mediaType,
    });
    const intercept = repository?.intercept ?? registry.intercept;
    if (intercept) intercept({ request, response, name, kind, id, blob, reply, serve });
    else serve();
  }

  const server = tls ? createHttpsServer(tls, handle) : createHttpServer(handle);
  await once(server.listen(port, address), 'listening');
  const registry = {
    host: `${address}:${server.address().port}`,
    server,
    requests: [],
    intercept: undefined,
    /** Stores an image (see buildImage) as NAME:TAG. Pushing to the same name and tag moves the tag. */
    push(spec = {}, name = `app${repositories.size}`, tag = '1') {
      const { digest } = buildImage(spec, blobs);
      const repository = repositories.get(name) ?? { name, tags: new Map(), repository: `${registry.host}/${name}` };
      repositories.set(name, repository);
      repository.tags.set(tag, digest);
      return Object.assign(repository, { digest, ref: `${repository.repository}:${tag}`, intercept: spec.intercept });
    },
    /** Stores raw bytes, which any repository then serves. */
    put(bytes, mediaType) {
      blobs.set(sha256(bytes), { bytes, mediaType });
      return { mediaType, digest: sha256(bytes), size: bytes.length };
    },
    stop() {
      server.close();
      server.closeAllConnections();
    },
  };
  return registry;
}
