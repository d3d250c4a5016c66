import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { connect } from 'node:net';
import { onTestFinished } from 'vitest';
import { makeCertificate } from './certificate.ts';

/** Loopback is never sent to a proxy, so a test gives its server a name that only the proxy knows. */
export const behindProxy = (url, name = 'service.test') => url.replace('127.0.0.1', name);

/**
 * A forward proxy until the test ends, with tunnels and plain forwarding. Every host is 127.0.0.1
 * to it, so nothing leaves the machine. `login` is the `user:password` that it demands, and `url`
 * includes it. It answers everything with `refuseWith` while that is a status. `requests` has
 * lines such as `CONNECT service.test:443` and `GET http://service.test/path`.
 */
export async function startProxy({ login = '', refuseWith = 0, tls = undefined } = {}) {
  const proxy = { url: '', refuseWith, requests: [] };
  const refusalOf = ({ method, url, headers }) => {
    proxy.requests.push(`${method} ${url}`);
    const expected = `Basic ${Buffer.from(login).toString('base64')}`;
    return login && headers['proxy-authorization'] !== expected ? 407 : proxy.refuseWith;
  };
  const server = tls ? createSecureServer(tls) : createServer();
  server.on('request', (incoming, response) => {
    const status = refusalOf(incoming);
    if (status) return void response.writeHead(status, { 'proxy-authenticate': 'Basic' }).end();
    const { port, pathname, search } = new URL(incoming.url);
    const { 'proxy-authorization': _, ...headers } = incoming.headers;
    const target = { host: '127.0.0.1', port, path: pathname + search, agent: false };
    const outgoing = request({ ...target, method: incoming.method, headers }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
    );
    incoming.pipe(outgoing).on('error', () => response.destroy());
  });
  server.on('connect', (incoming, client) => {
    const refuse = (status) =>
      client.end(`HTTP/1.1 ${status} No\r\nProxy-Authenticate: Basic\r\nConnection: close\r\n\r\n`);
    const status = refusalOf(incoming);
    if (status) return void refuse(status);
    const target = connect(Number(incoming.url.split(':').at(-1)), '127.0.0.1', () => {
      client.write('HTTP/1.1 200 Connection established\r\n\r\n');
      client.pipe(target).pipe(client);
    });
    target.on('error', () => (client.bytesWritten ? client.destroy() : refuse(502)));
    client.on('close', () => target.destroy());
  });
  const sockets = [];
  server.on('connection', (socket) => sockets.push(socket.on('error', () => {})));
  server.on('secureConnection', (socket) => socket.on('error', () => {}));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  const credentials = login && `${login.split(':').map(encodeURIComponent).join(':')}@`;
  proxy.url = `${tls ? 'https' : 'http'}://${credentials}127.0.0.1:${server.address().port}`;
  return proxy;
}

/** Serves HTTPS as `service.test`, which only a proxy can reach. `file` is the certificate. */
export async function serveBehindProxy(listener) {
  const { file, tls } = makeCertificate('DNS:service.test');
  const server = createSecureServer(tls, listener);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const host = `service.test:${server.address().port}`;
  return { file, host, url: `https://${host}` };
}
