import type {
  AnswerHead,
  GatewayDecision,
  GatewayRecord,
  UpstreamFailure,
  WrittenExchange,
} from '../../model/gateway/gateway.ts';
import type { Violation } from '../../model/policy/decision.ts';
import type { ExchangeContext } from './state.ts';
import { headersOf, queryOf } from './variables.ts';

/** A header or query key with one of these in its name is not stored. It is broad on purpose. */
const CREDENTIAL = /auth|cookie|token|secret|key|passw|pwd|session|sig|credential|jwt|assertion/i;
/** An OAuth code, and the URLs that may hold one. */
const MAY_HOLD_OAUTH_CODE = ['code', 'referer', 'location'];
const NOT_STORED = '[NOT STORED]';

/** What became of a request that was let through. */
export interface UpstreamResult {
  readonly head?: AnswerHead;
  readonly failure?: UpstreamFailure;
}

export function buildGatewayRecord(
  { call, snapshot, timeMs }: ExchangeContext,
  { head, failure }: UpstreamResult,
  decision: GatewayDecision,
  hasReadBody: boolean,
): GatewayRecord {
  const unrecorded: string[][] = [];
  const withoutSecrets = <Value>(
    map: Readonly<Record<string, Value>>,
    ...path: string[]
  ): Record<string, Value | string> => {
    const isSecret = (name: string): boolean =>
      CREDENTIAL.test(name) || MAY_HOLD_OAUTH_CODE.includes(name);
    const hidden = Object.keys(map).filter(isSecret);
    unrecorded.push(...hidden.map((name) => [...path, name]));
    // The names stay, so that a replay can still tell that they were there.
    return { ...map, ...Object.fromEntries(hidden.map((name) => [name, NOT_STORED])) };
  };
  const { consumer, subscription, method, path, headers } = call;
  const request: WrittenExchange = {
    consumer,
    subscription,
    method,
    path,
    query: withoutSecrets(queryOf(call.query), 'request', 'query'),
    headers: withoutSecrets(headersOf(headers), 'request', 'headers'),
    ...(head &&
      !failure && {
        response: {
          status: head.status,
          headers: withoutSecrets(headersOf(head.headers), 'response', 'headers'),
        },
      }),
    ...(failure && { error: { code: failure.code, message: failure.message } }),
  };
  const { 'content-length': length = '0', 'transfer-encoding': coding } = headers;
  const hasNoBody = (method === 'GET' || method === 'HEAD') && length === '0' && !coding;
  if (hasReadBody || !hasNoBody) unrecorded.push(['request', 'body']);
  if (request.response) unrecorded.push(['response', 'body']);
  const shown = withoutQuotedText(decision);
  return {
    snapshot,
    timeMs,
    payloadStored: true,
    request,
    unrecorded,
    redacted: [],
    decision: shown,
  };
}

/** A validator's answer or an expression's fault may quote a body or a credential. */
function withoutQuotedText({ trace, ...decision }: GatewayDecision): GatewayDecision {
  const withoutValidatorText = (violation: Violation): Violation => {
    const { reason, metadata, ruleGroups, ...rest } = violation;
    return violation.validator ? rest : violation;
  };
  const safeFault =
    /^(the (request|response) body |token server: |validator [\w.-]+: |the key is )/;
  return {
    ...decision,
    violations: decision.violations.map(withoutValidatorText),
    ...(decision.shadow && { shadow: decision.shadow.map(withoutValidatorText) }),
    faults: decision.faults.map((one) =>
      safeFault.test(one.error) ? one : { ...one, error: NOT_STORED },
    ),
  };
}
