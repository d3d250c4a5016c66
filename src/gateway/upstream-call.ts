import type { Readable } from 'node:stream';
import { millisecondsOf } from '../base/duration.ts';
import type { GatewayCall, HeaderChanges } from '../model/gateway/gateway.ts';
import { readableCodings } from '../runtime/outbound/body-streams.ts';
import type { Cancellation, UpstreamCall } from '../runtime/outbound/upstream.ts';
import type { AdmittedRequest } from './admitted-request.ts';
import { dropBodyHeaders, dropHeaders, withChanges } from './headers.ts';

const RANGE_HEADERS = ['range', 'if-range', 'request-range'];

/** A request as the `pre` policies have left it. */
interface DecidedRequest {
  readonly headers: HeaderChanges | undefined;
  /** Sent in place of the upload. It has no content coding. */
  readonly changedBody: Uint8Array | undefined;
  readonly upload: Uint8Array | Readable | undefined;
  readonly readsAnswer: boolean;
  readonly cancellation: Cancellation;
}

/** The `Max-Forwards` of an OPTIONS request. At 0, the gateway answers (RFC 9110, section 7.6.2). */
export function forwardsLeft({ method, headers }: GatewayCall): number | undefined {
  const left = method === 'OPTIONS' ? String(headers['max-forwards']) : '';
  return /^\d{1,9}$/.test(left) ? Number(left) : undefined;
}

export function upstreamCallFor(
  { call, subscribed: { version }, engine, ports }: AdmittedRequest,
  { headers: changes, changedBody, upload, readsAnswer, cancellation }: DecidedRequest,
): UpstreamCall {
  const headers = withChanges(call.headers, changes);
  if (changedBody) dropBodyHeaders(headers);
  if (readsAnswer) {
    dropHeaders(headers, RANGE_HEADERS);
    headers['accept-encoding'] = readableCodings(headers['accept-encoding']);
  }
  const left = forwardsLeft(call);
  if (left) headers['max-forwards'] = String(left - 1);
  return {
    upstream: version.upstream,
    method: call.method,
    path: call.isBare ? '' : call.path,
    query: call.query,
    headers: ports.versionHeaders.get(version)?.addTo(headers) ?? headers,
    body: changedBody ?? upload,
    timeoutMs: millisecondsOf(engine.snapshot.content.settings.limits.gatewayTimeout),
    cancellation,
  };
}
