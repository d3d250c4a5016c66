/** A caller's W3C trace context, checked and safe to put in a header. */
export interface TraceContext {
  readonly traceId: string;
  /** To spread into the headers of an outbound call. */
  readonly headers: { readonly traceparent: string; readonly tracestate?: string };
}

type IncomingHeaders = Readonly<Record<string, string | readonly string[] | undefined>>;

const TRACEPARENT =
  /^(?!ff)([\da-f]{2})-(?!0{32})([\da-f]{32})-(?!0{16})([\da-f]{16})-([\da-f]{2})(-[!-+\--~]*)?$/;
const STATE_MEMBER = /^([a-z\d][a-z\d_*/@-]{0,255})=[ -+\--<>-~]{1,256}$/;
const MAX_STATE_MEMBERS = 32;
const SAMPLED = 1;

/** Undefined without a valid `traceparent`. Tracing never fails a request. */
export function readTraceContext(headers: IncomingHeaders): TraceContext | undefined {
  if (typeof headers.traceparent !== 'string') return undefined;
  const [, version, traceId, parentId, flags = '', more] =
    TRACEPARENT.exec(headers.traceparent) ?? [];
  if (traceId === undefined || (version === '00' && more !== undefined)) return undefined;
  // Of a later version, only what version 00 defines is understood and passed on.
  const known = version === '00' ? flags : `0${Number.parseInt(flags, 16) & SAMPLED}`;
  const traceparent = `00-${traceId}-${parentId}-${known}`;
  const tracestate = readState([headers.tracestate ?? []].flat().join(','));
  return { traceId, headers: tracestate ? { traceparent, tracestate } : { traceparent } };
}

/** One bad member spoils the list, but not the `traceparent`. */
function readState(text: string): string | undefined {
  const members = text
    .split(',')
    .map((member) => member.trim())
    .filter(Boolean);
  if (members.length > MAX_STATE_MEMBERS) return undefined;
  const keys = new Set(members.map((member) => STATE_MEMBER.exec(member)?.[1]));
  return keys.has(undefined) || keys.size < members.length ? undefined : members.join(',');
}
