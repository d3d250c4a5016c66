import { millisecondsOf } from '../../base/duration.ts';
import type { JsonObject } from '../../base/json.ts';
import type { TraceContext } from '../../model/audit/trace-context.ts';
import { LIMITS } from '../../model/limits.ts';
import { type HttpClient, isSuccess } from '../../runtime/outbound/http-client.ts';
import { OutboundError, type OutboundErrorKind } from '../../runtime/outbound/outbound-error.ts';
import { OverloadWatch } from '../../runtime/outbound/own-overload.ts';
import { httpValidator } from './http-validator.ts';
import { llmValidator } from './llm-validator.ts';
import {
  type ParsedAnswer,
  parseObject,
  type ValidatorCall,
  type ValidatorProtocol,
} from './protocol.ts';

export interface ValidatorCallResult extends ParsedAnswer {
  readonly latencyMs: number;
  readonly notCalled?: true;
  /** The same call may succeed later. */
  readonly retryable?: boolean;
  /** Absent if no complete answer arrived. */
  readonly status?: number | undefined;
  /** Absent if a complete 2xx answer arrived. */
  readonly errorKind?: OutboundErrorKind;
  readonly retryAfterMs?: number | undefined;
}

const PROTOCOLS: Record<ValidatorCall['validator']['type'], ValidatorProtocol> = {
  http: httpValidator,
  llm: llmValidator,
};

/** Makes one attempt, since a caller may be waiting. A failed call is returned, not thrown. */
export async function callValidator(
  client: HttpClient,
  call: ValidatorCall,
  trace?: TraceContext,
): Promise<ValidatorCallResult> {
  const { type, timeout, maxResponseBytes } = call.validator;
  const error = PROTOCOLS[type].refusalOf?.(call);
  if (error) return { outcome: { error }, contentAtFault: true, notCalled: true, latencyMs: 0 };
  const { url, headers, body } = PROTOCOLS[type].request(call);
  // Loaded first, so that loading the client does not count as latency.
  await client.dispatcher();
  const startedAt = performance.now();
  const elapsed = (): number => Math.round((performance.now() - startedAt) * 10) / 10;
  const timeoutMs = millisecondsOf(timeout);
  const overload = new OverloadWatch(timeoutMs);
  try {
    const response = await client.send({
      url,
      headers: { 'content-type': 'application/json', accept: 'application/json', ...headers },
      body,
      timeoutMs,
      maxResponseBytes,
      trace,
    });
    const [{ status }, latencyMs] = [response, elapsed()];
    const answer = parseObject(response.body.toString());
    if (isSuccess(status)) return { status, latencyMs, ...read(status, answer, call) };
    const cause = answer && PROTOCOLS[type].causeIn?.(answer);
    return failure(client.errorFor(response), latencyMs, cause);
  } catch (error) {
    if (!(error instanceof OutboundError)) throw error;
    const failed = failure(error, elapsed());
    if (!overload.explains(error)) return failed;
    return {
      ...failed,
      outcome: { error: `this node is overloaded: ${error.message}`, overloaded: true },
    };
  } finally {
    overload.end();
  }
}

function failure(error: OutboundError, latencyMs: number, cause?: string): ValidatorCallResult {
  const { message, kind: errorKind, status, retryAfterMs, retryable } = error;
  const outcome = { error: cause ? `${message} (${cause})` : message };
  const contentAtFault = errorKind === 'invalid_payload';
  return { outcome, contentAtFault, status, latencyMs, errorKind, retryAfterMs, retryable };
}

const NOT_AN_OBJECT = `the answer is not a JSON object of up to ${LIMITS.validatorAnswerNesting} levels`;

function read(status: number, answer: JsonObject | undefined, call: ValidatorCall): ParsedAnswer {
  if (status !== 200) return { outcome: { error: `the answer has status ${status}, not 200` } };
  if (!answer) return { outcome: { error: NOT_AN_OBJECT } };
  return PROTOCOLS[call.validator.type].read(answer, call);
}
