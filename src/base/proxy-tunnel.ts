import { once } from 'node:events';
import { request as httpRequest, type RequestOptions } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { isIP, type Socket } from 'node:net';
import { connect, type TLSSocket } from 'node:tls';
import { type ForwardProxy, proxyRefusal, proxyUnreachable } from './proxy.ts';

export interface TunnelOptions {
  /** The certificate must be for its host. */
  readonly url: URL;
  /** What the proxy is asked to connect to. By default, the URL's host. */
  readonly address?: string;
  readonly signal?: AbortSignal | undefined;
  /** Called with each socket as it is made. */
  readonly onSocket?: ((socket: Socket) => void) | undefined;
}

/** For the proxy's answer, and again for the handshake. It is undici's limit for a direct call. */
const TIMEOUT_MS = 10_000;

const timeOut = (): Error =>
  Object.assign(new Error('no connection could be made in time'), {
    code: 'UND_ERR_CONNECT_TIMEOUT',
  });

/** Request options that make `node:https` use this connection. */
export function overSocket(socket: Socket): RequestOptions {
  return { agent: undefined, defaultPort: 443, createConnection: () => socket };
}

const bareHost = ({ hostname }: URL): string => hostname.replace(/^\[|\]$/g, '');
const serverName = (url: URL): string => (isIP(bareHost(url)) ? '' : url.hostname);

/**
 * A TLS connection through a proxy. undici's `ProxyAgent` cannot ask for one address and verify
 * another name, and gives no socket to a caller that uses `node:https`.
 */
export async function connectThroughProxy(
  proxy: ForwardProxy,
  options: TunnelOptions,
): Promise<TLSSocket> {
  const { url, signal, onSocket } = options;
  const tunnel = await openTunnel(proxy, options);
  const socket = connect({ socket: tunnel, host: bareHost(url), servername: serverName(url) });
  onSocket?.(socket);
  const timer = setTimeout(() => socket.destroy(timeOut()), TIMEOUT_MS).unref();
  try {
    await once(socket, 'secureConnect', { signal });
    return socket;
  } catch (error) {
    socket.destroy();
    throw error;
  } finally {
    clearTimeout(timer);
  }
}

function openTunnel(
  { url: proxyUrl, variable, authorization }: ForwardProxy,
  { url, address = bareHost(url), signal, onSocket }: TunnelOptions,
): Promise<Socket> {
  const host = `${isIP(address) === 6 ? `[${address}]` : address}:${url.port || 443}`;
  const request = (proxyUrl.protocol === 'https:' ? httpsRequest : httpRequest)(proxyUrl, {
    method: 'CONNECT',
    path: host,
    headers: { host, ...(authorization && { 'proxy-authorization': authorization }) },
    // Node would take it from the Host header, which names the other end.
    servername: serverName(proxyUrl),
    agent: false,
    signal,
  });
  const timer = setTimeout(() => request.destroy(timeOut()), TIMEOUT_MS).unref();
  if (onSocket) request.on('socket', onSocket);
  return new Promise<Socket>((resolve, reject) => {
    request.on('error', (error) =>
      reject(signal?.aborted ? error : proxyUnreachable(variable, error)),
    );
    request.on('connect', ({ statusCode: status = 0 }, socket) => {
      if (status >= 200 && status < 300) return resolve(socket);
      socket.destroy();
      reject(proxyRefusal(variable, status));
    });
    request.end();
  }).finally(() => clearTimeout(timer));
}
