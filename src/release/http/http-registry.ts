// A read-only registry behind a static host. Files are downloaded within limits on size and time,
// and the channel file is polled with conditional requests.

import { STATUS_CODES } from 'node:http';
import { HOUR_MS } from '../../base/duration.ts';
import { BylawError } from '../../base/errors.ts';
import { type Fetch, proxyFetch, proxyFor } from '../../base/proxy.ts';
import { LIMITS } from '../../model/limits.ts';
import { channelPath, historyPath, isChannelPath, type Registry } from '../registry.ts';
import { RegistryError, type RemoteOptions, TOKEN_VARIABLE } from '../remote.ts';
import { isSequence, unverifiedFields } from '../statement.ts';
import { type DownloadResponse, download } from './download.ts';

interface CachedFile {
  readonly bytes: Buffer;
  readonly conditions: Record<string, string>;
  readonly at: number;
}

/** Bounds how long a host with a faulty ETag can hide a change. */
const CACHE_TTL_MS = 60_000;
/** Dates, and the ETags that many servers make from them, miss a second write in one second. */
const MIN_FILE_AGE_MS = 2000;
const MAX_RETRY_AFTER_MS = HOUR_MS;
/** The history is probed this many at a time, and ends where all of them are missing. */
const PROBE_BATCH_SIZE = 8;
const ABSENT = [404, 410];

function unverifiedSequence(bytes: Buffer | undefined): number | undefined {
  const { sequence } = unverifiedFields(bytes);
  return isSequence(sequence) ? sequence : undefined;
}

function conditionalHeaders(headers: Headers): Record<string, string> | undefined {
  const tag = headers.get('etag');
  const modified = headers.get('last-modified');
  const age = Date.parse(headers.get('date') ?? '') - Date.parse(modified ?? '');
  if (age < MIN_FILE_AGE_MS) return undefined;
  if (tag) return { 'if-none-match': tag };
  return modified && age >= MIN_FILE_AGE_MS ? { 'if-modified-since': modified } : undefined;
}

function retryAfterIn(headers: Headers, now: number): number | undefined {
  const text = headers.get('retry-after') ?? '';
  const serverNow = Date.parse(headers.get('date') ?? '') || now;
  const delay = /^\d+$/.test(text) ? Number(text) * 1000 : Date.parse(text) - serverNow;
  return delay > 0 ? Math.min(delay, MAX_RETRY_AFTER_MS) : undefined;
}

/** A registry's files behind any static host. */
export class HttpRegistry implements Registry {
  readonly location: string;
  readonly #options: RemoteOptions;
  readonly #clock: () => number;
  readonly #fetch: Fetch;
  readonly #cache = new Map<string, CachedFile>();

  constructor(base: URL, options: RemoteOptions) {
    this.location = base.origin + base.pathname.replace(/\/+$/, '');
    this.#options = options;
    this.#clock = options.clock ?? Date.now;
    const { proxyEnv = process.env } = options;
    // A malformed proxy variable is reported now, and not at each poll.
    proxyFor(base, proxyEnv);
    this.#fetch = proxyFetch(proxyEnv);
  }

  /** A 304 gives the same bytes again, so the caller verifies them again. */
  async read(path: string, limit: number): Promise<Buffer | undefined> {
    const at = this.#clock();
    const last = this.#cache.get(path);
    const cached = last && Math.abs(at - last.at) < CACHE_TTL_MS ? last : undefined;
    const response = await this.#get(path, limit, cached?.conditions);
    if (cached && response.status === 304) return cached.bytes;
    const bytes = this.#contentOf(path, response);
    const conditions = conditionalHeaders(response.headers);
    // A half-written file can have the ETag of the finished one.
    if (bytes && conditions && isChannelPath(path) && unverifiedSequence(bytes)) {
      this.#cache.set(path, { bytes, conditions, at });
    } else this.#cache.delete(path);
    return bytes;
  }

  /** A static host lists no folders, so this walks both ways from the current release. */
  async sequences(channel: string): Promise<number[]> {
    const start = unverifiedSequence(await this.read(channelPath(channel), LIMITS.releaseBytes));
    const earlier = await this.#walk(channel, start ?? 0, -1);
    return [...earlier.reverse(), ...(await this.#walk(channel, (start ?? 0) + 1, 1))];
  }

  async create(): Promise<never> {
    throw new BylawError('USAGE_ERROR', `${this.location} can only be read`, {
      help: 'publish to the folder that the host serves, or to a branch: git+URL#BRANCH',
    });
  }

  write(): Promise<never> {
    return this.create();
  }

  async #walk(channel: string, from: number, step: 1 | -1): Promise<number[]> {
    const found: number[] = [];
    for (let next = from; found.length <= LIMITS.walkedReleases; next += step * PROBE_BATCH_SIZE) {
      const batch = Array.from({ length: PROBE_BATCH_SIZE }, (_, at) => next + step * at).filter(
        isSequence,
      );
      const exists = await Promise.all(batch.map((one) => this.#has(historyPath(channel, one))));
      if (!exists.includes(true)) return found;
      found.push(...batch.filter((_, at) => exists[at]));
    }
    const message = `${this.location} has more than ${LIMITS.walkedReleases} releases of ${channel}`;
    throw new RegistryError(message, { help: 'delete the oldest, or read the folder itself' });
  }

  async #has(path: string): Promise<boolean> {
    const response = await this.#get(path, LIMITS.releaseBytes);
    // A bucket that may not be listed answers 403 for a missing file.
    return response.status !== 403 && this.#contentOf(path, response) !== undefined;
  }

  #get(
    path: string,
    limit: number,
    conditions?: Record<string, string>,
  ): Promise<DownloadResponse> {
    const url = new URL(`${this.location}/${path}`);
    return download({ ...this.#options, fetch: this.#fetch, url, limit, conditions });
  }

  #contentOf(path: string, { status, headers, bytes }: DownloadResponse): Buffer | undefined {
    if (ABSENT.includes(status)) return undefined;
    const isPage = /^\s*</.test(bytes.toString('utf8', 0, 256));
    if (status === 200 && !isPage) return bytes;
    const problem = isPage
      ? 'the answer is a web page, perhaps a login page'
      : `the server answered ${status} ${STATUS_CODES[status] ?? ''}`.trim();
    const isDenied = isPage || status === 401 || status === 403;
    const advice = `${this.#options.token ? 'check' : 'set'} ${TOKEN_VARIABLE}`;
    const denied = `check that the address serves the raw files, and ${advice}`;
    const missing = isChannelPath(path)
      ? "check the channel's name, and that a release was published to it and copied to the host"
      : 'check that the whole registry was copied to the host';
    const either = `either the file is missing, which a bucket may report as 403 (${missing}), or access is denied (${denied})`;
    const help = status === 403 ? either : denied;
    throw new RegistryError(`cannot read ${this.location}/${path}: ${problem}`, {
      help: isDenied ? help : undefined,
      retryAfterMs: retryAfterIn(headers, this.#clock()),
    });
  }
}
