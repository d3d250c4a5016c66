import type { Headers } from './headers.ts';

/** Where an API is, for its upstream and for its callers. */
export interface ApiAddress {
  readonly upstream: string;
  /** The path at which callers reach it. */
  readonly prefix: string;
  /** From `--public-url`. */
  readonly publicOrigin: string | undefined;
  /** The `Host` of the request. */
  readonly callerHost: string | undefined;
  /** Nothing follows the prefix in the request. */
  readonly isBare: boolean | undefined;
}

const URLS = /\bhttps?:\/\/[^\s"'<>,;]+/gi;
/** These name origins, for which a path cannot stand. */
const NAMES_ORIGINS = /^(access-control-|content-security-policy|timing-allow-origin)/;

const pathBelow = (path: string, parent: string): string | undefined =>
  `${path}/`.startsWith(`${parent}/`) ? path.slice(parent.length) : undefined;

const domainCovers = (domain: string, host: string | undefined): boolean =>
  `.${host}`.endsWith(`.${domain}`);

/** A link into the upstream would show its address, and be of no use to the caller. */
export function mapLinks(headers: Headers, address: ApiAddress): Headers {
  let links: LinkMapper | undefined;
  for (const name of Object.keys(headers)) {
    const value = headers[name] as string | string[];
    if (
      !Object.hasOwn(MAPPERS, name) &&
      (!String(value).includes('://') || NAMES_ORIGINS.test(name))
    )
      continue;
    links ??= new LinkMapper(address);
    const [mapper, map] = [
      links,
      Object.hasOwn(MAPPERS, name) ? (MAPPERS[name] as Mapper) : anyUrls,
    ];
    headers[name] = Array.isArray(value)
      ? value.map((one) => map(one, mapper))
      : map(value, mapper);
  }
  return headers;
}

type Mapper = (value: string, links: LinkMapper) => string;

const oneLink: Mapper = (value, links) => links.link(value);
const anyUrls: Mapper = (value, links) => value.replace(URLS, (url) => links.url(url));

const MAPPERS: Readonly<Record<string, Mapper>> = {
  location: oneLink,
  'content-location': oneLink,
  link: (value, links) =>
    value.replace(
      /(^|,)(\s*<)([^<>]*)>/g,
      (_, comma, start, link) => `${comma}${start}${links.link(link)}>`,
    ),
  refresh: (value, links) =>
    value.replace(
      /^([\d.]+\s*[;,]\s*(?:url\s*=\s*)?['"]?)([^'"]+)/i,
      (_, start, link) => start + links.link(link),
    ),
  'set-cookie': (value, links) => links.cookie(value),
};

class LinkMapper {
  readonly #address: ApiAddress;
  readonly #base: URL;
  readonly #basePath: string;

  constructor(address: ApiAddress) {
    this.#address = address;
    this.#base = new URL(address.upstream);
    this.#basePath = this.#base.pathname.replace(/\/$/, '');
  }

  link(link: string): string {
    const { upstream, publicOrigin, isBare } = this.#address;
    // A relative link means the same on both sides, unless the last segments of their paths differ.
    if (!isBare && !/^(?:\/|https?:)/i.test(link)) return link;
    const url = URL.parse(link, upstream);
    if (!url || !/^https?:$/.test(url.protocol)) return link;
    const { pathname, search, hash } = url;
    const path = this.#publicPath(pathname);
    // An upstream behind TLS of its own, or one that reads X-Forwarded-Proto, names another scheme.
    if (url.host === this.#base.host)
      return (path ?? pathname.replace(/^\/+/, '/')) + search + hash;
    // With no base path, a link to the public host cannot be told from one to another service there.
    const isOwn = url.origin === publicOrigin && this.#basePath !== '';
    return isOwn && path !== undefined ? url.origin + path + search + hash : link;
  }

  /** For a header that is not known to take a path: it stays a whole URL if that can be told. */
  url(url: string): string {
    const mapped = this.link(url);
    return mapped.startsWith('/') ? (this.#address.publicOrigin ?? '') + mapped : mapped;
  }

  /** An attribute that already brings the cookie back stays, since other pages may need it too. */
  cookie(cookie: string): string {
    const [pair = '', ...attributes] = cookie.split(';');
    const mapped = attributes.flatMap((attribute) => {
      const [, name = '', value = ''] = /^([^=]*)=(.*)$/.exec(attribute) ?? [];
      const [kind, written] = [name.trim().toLowerCase(), value.trim()];
      if (kind === 'domain') return this.#keepsDomain(written) ? attribute : [];
      const path = kind === 'path' ? this.#cookiePath(written) : written;
      return path === written ? attribute : ` Path=${path}`;
    });
    return [pair, ...mapped].join(';');
  }

  #keepsDomain(written: string): boolean {
    const { publicOrigin, callerHost } = this.#address;
    const domain = written.toLowerCase().replace(/^\./, '');
    const host = URL.parse(publicOrigin ?? `http://${callerHost}`)?.hostname;
    return domain !== this.#base.hostname && domainCovers(domain, host);
  }

  #cookiePath(written: string): string {
    const { prefix } = this.#address;
    const parent = written.replace(/\/$/, '');
    if (!written.startsWith('/') || pathBelow(prefix, parent) !== undefined) return written;
    if (pathBelow(this.#basePath, parent) !== undefined) return prefix;
    return this.#publicPath(written) ?? written;
  }

  /** Undefined for a path outside the API. An upstream that reads X-Forwarded-Prefix has added it. */
  #publicPath(path: string): string | undefined {
    const { prefix } = this.#address;
    const unprefixed = pathBelow(path, prefix);
    const rest =
      pathBelow(unprefixed ?? path, this.#basePath) ??
      pathBelow(path, this.#basePath) ??
      unprefixed;
    return rest === undefined ? undefined : prefix + rest;
  }
}

/** The paths within the API that an answer's mapped `Location` and `Content-Location` name. */
export function pathsNamedIn(
  headers: Headers,
  { prefix }: ApiAddress,
  requested: string,
): string[] {
  return [headers.location, headers['content-location']].flatMap((link) => {
    const url =
      typeof link === 'string' ? URL.parse(link, `http://gateway${prefix}${requested}`) : null;
    const path = url ? pathBelow(url.pathname, prefix) : undefined;
    return path === undefined ? [] : [path || '/'];
  });
}
