import type { Dispatcher } from 'undici';
import { messageOf, systemCodeOf, usageError } from './errors.ts';
import { isExempt } from './no-proxy.ts';

export interface ForwardProxy {
  /** Messages name the proxy by this, since its URL may hold a password. */
  readonly variable: string;
  /** Without the credentials. */
  readonly url: URL;
  /** The value of `Proxy-Authorization`. */
  readonly authorization: string | undefined;
}

export type Fetch = (url: string | URL, init?: RequestInit) => Promise<Response>;

const VARIABLES: Readonly<Record<string, readonly string[]>> = {
  'https:': ['https_proxy', 'HTTPS_PROXY'],
  'http:': ['http_proxy', 'HTTP_PROXY'],
};

const REFUSALS: Readonly<Record<number, string>> = {
  // Tinyproxy's answer to a wrong password.
  401: 'it needs a valid user name and password',
  403: 'it does not allow this host or port',
  407: 'it needs a valid user name and password',
};

const NETWORK_CAUSES: Readonly<Record<string, string>> = {
  ECONNREFUSED: 'the connection was refused',
  ECONNRESET: 'it closed the connection',
  UND_ERR_SOCKET: 'it closed the connection',
  UND_ERR_CONNECT_TIMEOUT: 'it did not answer in time',
  ETIMEDOUT: 'it did not answer in time',
  ENOTFOUND: 'its host name is not known',
};

/** A failure of the proxy, and not of the host behind it. It keeps no cause and no URL. */
export class ProxyError extends Error {
  override readonly name: string = 'ProxyError';
  /** Absent when the proxy did not answer. */
  readonly proxyStatus: number | undefined;

  constructor(message: string, proxyStatus?: number) {
    super(message);
    this.proxyStatus = proxyStatus;
  }
}

export function describeProxyStatus(status: number): string {
  return `answered ${status}: ${REFUSALS[status] ?? 'it did not connect to the host'}`;
}

export function proxyRefusal(variable: string, status: number): ProxyError {
  return new ProxyError(`the proxy in ${variable} ${describeProxyStatus(status)}`, status);
}

export function proxyUnreachable(variable: string, cause: unknown): ProxyError {
  const code = systemCodeOf(cause) ?? 'unknown cause';
  return new ProxyError(`the proxy in ${variable} failed: ${NETWORK_CAUSES[code] ?? code}`);
}

/** The lower-case variable wins, as in curl and git. An empty one counts as not set. */
function proxyVariable(protocol: string, env: NodeJS.ProcessEnv): string | undefined {
  return VARIABLES[protocol]?.find((name) => env[name]?.trim());
}

/** The proxy for `https:` or `http:` URLs. Throws if its variable is malformed. */
export function readProxy(protocol: string, env: NodeJS.ProcessEnv): ForwardProxy | undefined {
  const variable = proxyVariable(protocol, env);
  if (variable === undefined) return undefined;
  const text = env[variable]?.trim() ?? '';
  const url = URL.parse(text.includes('://') ? text : `http://${text}`);
  // An unescaped `/`, `?` or `#` in a password would make the user name the host.
  if (!url || !/^https?:$/.test(url.protocol) || url.pathname + url.search + url.hash !== '/') {
    throw usageError(
      `${variable} is not the URL of an HTTP or HTTPS proxy`,
      'use http://HOST:PORT, or http://USER:PASSWORD@HOST:PORT with the password percent-encoded',
    );
  }
  const login = percentDecode(`${url.username}:${url.password}`);
  const authorization = login.length > 1 ? `Basic ${login.toString('base64')}` : undefined;
  return { variable, url: new URL(url.origin), authorization };
}

/** A `%` that starts no escape stands for itself. */
function percentDecode(ascii: string): Buffer {
  const toByte = (_: string, hex: string): string => String.fromCharCode(Number.parseInt(hex, 16));
  return Buffer.from(ascii.replace(/%([\da-f]{2})/gi, toByte), 'latin1');
}

/** Undefined if the URL is called directly. Throws if the variable that applies is malformed. */
export function proxyFor(url: URL, env: NodeJS.ProcessEnv): ForwardProxy | undefined {
  const port = Number(url.port) || (url.protocol === 'https:' ? 443 : 80);
  return isExempt(url.hostname, port, env) ? undefined : readProxy(url.protocol, env);
}

/**
 * A `fetch` that follows `HTTPS_PROXY`, `HTTP_PROXY` and `NO_PROXY`, at each redirect too. It has no
 * address guard. When the proxy fails, it rejects with a `ProxyError`.
 */
export function proxyFetch(env: NodeJS.ProcessEnv): Fetch {
  if (!proxyVariable('https:', env) && !proxyVariable('http:', env)) {
    return (url, init) => fetch(url, init);
  }
  let dispatcher: Promise<Dispatcher> | undefined;
  return async (url, init) => {
    // Throws here, where `fetch` would hide the reason.
    proxyFor(new URL(url), env);
    dispatcher ??= proxyDispatcher(env);
    // The `fetch` of Node is of another version of undici than the dispatcher.
    const undiciFetch = (await import('undici')).fetch as unknown as Fetch;
    const options: object = { ...init, dispatcher: await dispatcher };
    return undiciFetch(url, options).catch((error: Error) => {
      throw error.cause instanceof ProxyError ? error.cause : error;
    });
  };
}

/** undici's `EnvHttpProxyAgent` knows no ranges, and would send loopback to the proxy. */
async function proxyDispatcher(env: NodeJS.ProcessEnv): Promise<Dispatcher> {
  const { Agent, Pool, ProxyAgent } = await import('undici');
  return new Agent({
    factory(origin, options) {
      const proxy = proxyFor(new URL(origin), env);
      if (!proxy) return new Pool(origin, options);
      // Most proxies open tunnels only to port 443, so plain HTTP is forwarded.
      const settings = { uri: proxy.url.href, token: proxy.authorization, proxyTunnel: false };
      return new ProxyAgent(settings).compose(namingFailures(proxy));
    },
  });
}

function namingFailures({ variable }: ForwardProxy): Dispatcher.DispatcherComposeInterceptor {
  return (dispatch) => (options, handler) =>
    dispatch(options, {
      onRequestStart: (...args) => handler.onRequestStart?.(...args),
      onResponseData: (...args) => handler.onResponseData?.(...args),
      onResponseEnd: (...args) => handler.onResponseEnd?.(...args),
      onResponseStart(controller, status, ...rest) {
        if (status === 407) controller.abort(proxyRefusal(variable, status));
        else handler.onResponseStart?.(controller, status, ...rest);
      },
      onResponseError: (controller, error) =>
        handler.onResponseError?.(controller, asProxyError(variable, error) ?? error),
    });
}

/** undici gives the proxy's status only in a message. The proxy is the only host that it dials. */
function asProxyError(variable: string, error: Error): ProxyError | undefined {
  const status = /^Proxy [\w ]+\((\d{3})\)/.exec(messageOf(error))?.[1];
  if (status) return proxyRefusal(variable, Number(status));
  if (error.name === 'ProxyConnectionError') return proxyUnreachable(variable, error.cause);
  const isDialling = /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|E(HOST|NET)UNREACH)$/;
  return isDialling.test(systemCodeOf(error) ?? '') ? proxyUnreachable(variable, error) : undefined;
}
