// The floor: a node:https handler that only parses a review and admits it.
import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';

createServer({ cert: readFileSync('tls.crt'), key: readFileSync('tls.key') }, (request, response) => {
  const chunks = [];
  request.on('data', (chunk) => chunks.push(chunk));
  request.on('end', () => {
    const {
      apiVersion,
      kind,
      request: { uid },
    } = JSON.parse(Buffer.concat(chunks));
    const body = JSON.stringify({ apiVersion, kind, response: { uid, allowed: true } });
    response.writeHead(200, { 'content-type': 'application/json', 'content-length': body.length }).end(body);
  });
}).listen(Number(process.argv[2]), '127.0.0.1');
