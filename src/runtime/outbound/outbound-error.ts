import { systemCodeOf } from '../../base/errors.ts';
import { ProxyError } from '../../base/proxy.ts';

export type OutboundErrorKind =
  'connection' | 'rate_limited' | 'configuration' | 'invalid_payload' | 'rejected';

export interface OutboundDetails {
  /** Absent when no answer came. */
  readonly status?: number | undefined;
  readonly retryAfterMs?: number | undefined;
  /** The system's name for a failure to connect, such as `ECONNRESET`. */
  readonly systemCode?: string | undefined;
}

/** A failed call. It keeps no URL, header, body or cause, since any of them may hold a secret. */
export class OutboundError extends Error {
  override readonly name: string = 'OutboundError';
  readonly kind: OutboundErrorKind;
  readonly status: number | undefined;
  readonly retryAfterMs: number | undefined;
  readonly systemCode: string | undefined;

  constructor(kind: OutboundErrorKind, message: string, details: OutboundDetails = {}) {
    super(message);
    this.kind = kind;
    this.status = details.status;
    this.retryAfterMs = details.retryAfterMs;
    this.systemCode = details.systemCode;
  }

  get retryable(): boolean {
    return this.kind === 'connection' || this.kind === 'rate_limited';
  }
}

export function kindOfStatus(status: number): OutboundErrorKind {
  if (status === 429) return 'rate_limited';
  if (status === 408 || status >= 500) return 'connection';
  if (status < 400 || [401, 403, 404, 405, 407, 410].includes(status)) return 'configuration';
  return [400, 413, 415, 422].includes(status) ? 'invalid_payload' : 'rejected';
}

const CAUSES: Readonly<Record<string, string>> = {
  ECONNREFUSED: 'the connection was refused',
  ECONNRESET: 'the connection was reset',
  UND_ERR_SOCKET: 'the connection was closed before the answer was complete',
  UND_ERR_CONNECT_TIMEOUT: 'no connection could be made in time',
  ENOTFOUND: 'the host name is not known',
  EAI_AGAIN: 'the host name could not be looked up',
};

/** Uses only the code of an error, because its message may repeat a part of the request. */
export function toOutboundError(error: unknown): OutboundError {
  if (error instanceof OutboundError) return error;
  if (error instanceof ProxyError) {
    const isRefusal = kindOfStatus(error.proxyStatus ?? 502) === 'configuration';
    return new OutboundError(isRefusal ? 'configuration' : 'connection', error.message);
  }
  const code = systemCodeOf(error) ?? 'unknown cause';
  if (code === 'UND_ERR_INVALID_ARG') {
    return new OutboundError('configuration', 'a header has characters that HTTP cannot carry');
  }
  if (/CERT|^ERR_(TLS|SSL)_|^UNABLE_TO_/.test(code)) {
    return new OutboundError('connection', `TLS could not be set up (${code})`, {
      systemCode: code,
    });
  }
  return new OutboundError('connection', CAUSES[code] ?? `the call failed (${code})`, {
    systemCode: code,
  });
}
