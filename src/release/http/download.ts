import { messageOf, systemCodeOf } from '../../base/errors.ts';
import { VERSION } from '../../base/package.ts';
import { type Fetch, ProxyError } from '../../base/proxy.ts';
import { formatBytes } from '../../base/text.ts';
import { LIMITS } from '../../model/limits.ts';
import { isPrivateTransport, RegistryError, type RemoteOptions } from '../remote.ts';

export interface DownloadResponse {
  readonly status: number;
  readonly headers: Headers;
  /** Empty unless the status is 200. */
  readonly bytes: Buffer;
}

export interface DownloadRequest extends RemoteOptions {
  readonly fetch: Fetch;
  readonly url: URL;
  readonly limit: number;
  readonly conditions?: Readonly<Record<string, string>>;
}

const REDIRECTS = [301, 302, 303, 307, 308];
const MAX_REDIRECTS = 5;

const NETWORK_CAUSES: Readonly<Record<string, string>> = {
  ECONNREFUSED: 'the connection was refused',
  ECONNRESET: 'the connection closed before the answer was complete',
  UND_ERR_SOCKET: 'the connection closed before the answer was complete',
  UND_ERR_RES_CONTENT_LENGTH_MISMATCH: 'the connection closed before the answer was complete',
  ENOTFOUND: 'the host name is unknown',
};

function redirectTarget(from: URL, location: string | null): URL {
  const target = location && URL.canParse(location, from.href) && new URL(location, from);
  if (!target || target.username || target.password) throw new Error('a redirect is malformed');
  const isDowngrade = from.protocol === 'https:' && target.protocol !== 'https:';
  if (isDowngrade || !isPrivateTransport(target)) throw new Error('a redirect leaves HTTPS');
  return target;
}

async function fetchFollowingRedirects(
  { fetch, url, token, user, conditions }: DownloadRequest,
  signal: AbortSignal,
): Promise<Response> {
  let target = url;
  const basic = user && `Basic ${Buffer.from(`${user}:${token}`).toString('base64')}`;
  let credentials = token ? { authorization: basic || `Bearer ${token}` } : undefined;
  const common = { 'user-agent': `bylaw/${VERSION}`, 'cache-control': 'no-cache', ...conditions };
  for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
    const headers = { ...common, ...credentials };
    const response = await fetch(target, { headers, signal, redirect: 'manual' });
    if (!REDIRECTS.includes(response.status)) return response;
    await response.body?.cancel();
    target = redirectTarget(target, response.headers.get('location'));
    if (target.origin !== url.origin) credentials = undefined;
  }
  throw new Error(`it redirects more than ${MAX_REDIRECTS} times`);
}

/** Counts what comes out of decompression, whatever length the server declares. */
async function readBody({ body, headers }: Response, limit: number): Promise<Buffer> {
  const tooLarge = (): Error => new Error(`it is larger than the limit of ${formatBytes(limit)}`);
  if (Number(headers.get('content-length')) > limit) throw tooLarge();
  const chunks: Uint8Array[] = [];
  let total = 0;
  for await (const chunk of body ?? []) {
    total += chunk.length;
    if (total > limit) throw tooLarge();
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

function describeFailure(error: unknown): string {
  const cause = (error instanceof Error && error.cause) || error;
  const code = systemCodeOf(cause) ?? '';
  return NETWORK_CAUSES[code] ?? (messageOf(cause).trim() || code);
}

/** One time limit covers the connection, every redirect and the whole body. */
export async function download(request: DownloadRequest): Promise<DownloadResponse> {
  const { url, limit, signal } = request;
  const defaultTimeoutMs =
    limit > LIMITS.releaseBytes ? LIMITS.registryTransferMs : LIMITS.registryPollMs;
  const timeoutMs = request.timeoutMs ?? defaultTimeoutMs;
  const controller = new AbortController();
  const abort = (): void => controller.abort();
  const timer = setTimeout(abort, timeoutMs);
  signal?.addEventListener('abort', abort);
  try {
    signal?.throwIfAborted();
    const response = await fetchFollowingRedirects(request, controller.signal);
    const { status, headers } = response;
    const bytes = status === 200 ? await readBody(response, limit) : Buffer.alloc(0);
    return { status, headers, bytes };
  } catch (error) {
    if (signal?.aborted) throw new RegistryError(`cannot read ${url.href}: it was cancelled`);
    const cause = controller.signal.aborted
      ? `it took longer than the limit of ${timeoutMs / 1000} s`
      : describeFailure(error);
    throw new RegistryError(`cannot read ${url.href}: ${cause}`, {
      help:
        error instanceof ProxyError ? 'to call the host directly, add it to NO_PROXY' : undefined,
    });
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', abort);
    // Drops a body that was left unread.
    controller.abort();
  }
}
