import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { onTestFinished } from 'vitest';

export const LOOPBACK = ['127.0.0.1'];

export function sendJson(response, body, status = 200, headers = {}) {
  response.writeHead(status, { 'content-type': 'application/json', ...headers });
  response.end(JSON.stringify(body));
}

/** Serves `listener` until the test ends, and resolves to its URL. */
export async function serveOnLoopback(listener, tls = undefined) {
  const url = await listenUntilTestEnds(
    tls ? createSecureServer(tls, listener) : createServer(listener),
  );
  return tls ? url.replace('http', 'https') : url;
}

async function listenUntilTestEnds(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

/**
 * An HTTP server until the test ends. `handle(response, {method, url, headers, text, bytes})` answers, and
 * may be replaced; `requests` has what came, and `connections` counts sockets.
 */
export async function startLoopback(handle) {
  const service = { url: '', handle, requests: [], connections: 0 };
  const server = createServer(async (request, response) => {
    const bytes = Buffer.concat(await request.toArray().catch(() => []));
    const { method, url, headers } = request;
    const received = { method, url, headers, text: bytes.toString(), bytes };
    service.requests.push(received);
    await service.handle(response, received);
  });
  server.on('connection', () => service.connections++);
  service.url = await listenUntilTestEnds(server);
  return service;
}

/** Answers 200, and then a byte every few milliseconds for as long as the client listens. */
export function trickle(response) {
  response.writeHead(200);
  const timer = setInterval(() => response.write(' '), 5);
  response.on('close', () => clearInterval(timer));
}
