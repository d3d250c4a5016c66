import type { IncomingMessage } from 'node:http';
import type { Headers } from './headers.ts';
import type { TrustedProxies } from './trusted-proxies.ts';

/** Sets `Via`, and the `X-Forwarded-*` headers, whose values the caller cannot choose. */
export class Forwarding {
  readonly publicOrigin: string | undefined;
  readonly #proxies: TrustedProxies;
  readonly #basePath: string;
  readonly #origin: Headers | undefined;

  constructor(proxies: TrustedProxies, publicUrl: string | undefined) {
    const url = publicUrl === undefined ? undefined : new URL(publicUrl);
    this.publicOrigin = url?.origin;
    this.#proxies = proxies;
    this.#basePath = url?.pathname.replace(/\/$/, '') ?? '';
    // The caller chooses `Host`, and upstreams build links from these.
    this.#origin = url && {
      'x-forwarded-host': url.host,
      'x-forwarded-proto': url.protocol.slice(0, -1),
    };
  }

  /** The path at which callers reach an API. */
  prefixOf(api: string): string {
    return `${this.#basePath}/gateway/${api}`;
  }

  addTo(headers: Headers, request: IncomingMessage, prefix: string): Headers {
    headers['x-forwarded-for'] = this.#proxies.callerAddress(request);
    headers['x-forwarded-prefix'] = prefix;
    const via = `${request.httpVersion} bylaw`;
    headers.via = headers.via === undefined ? via : `${headers.via}, ${via}`;
    return this.#origin ? Object.assign(headers, this.#origin) : headers;
  }
}
