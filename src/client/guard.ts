import type { CallOptions } from './connection.ts';
import { blockedError, PolicyBlockedError } from './errors.ts';
import { isRecord, isText } from './shapes.ts';
import type { Decision, EnforceRequest, JsonObject } from './types.ts';
import type { WaitOptions } from './waiting.ts';

/** The fields of the request, with `cost` as the estimate, and the options of each call. */
export interface GuardOptions
  extends Omit<EnforceRequest, 'phase' | 'input' | 'output' | 'settles'>,
    CallOptions,
    WaitOptions {
  /** Sees each decision as it arrives: warnings, and an approval before the wait for it. */
  readonly onDecision?: (decision: Decision) => void;
}

export interface CallContext {
  /** The metadata after any changes by policies. */
  readonly metadata: JsonObject;
  readonly signal: AbortSignal | undefined;
}

export interface CallResult {
  readonly output: string;
  /** The real cost, which replaces the estimate. */
  readonly cost?: number | undefined;
}

export type AgentCall = (
  input: string,
  context: CallContext,
) => string | CallResult | PromiseLike<string | CallResult>;

export type GuardedCall = (input: string, options?: GuardOptions) => Promise<string>;

export interface Enforcer {
  decide(request: EnforceRequest, options: CallOptions): Promise<Decision>;
  /** Resolves if the decision lets the call go ahead, now or once it is approved. */
  admit(decision: Decision, options: WaitOptions): Promise<void>;
}

export async function runGuarded(
  enforcer: Enforcer,
  call: AgentCall,
  input: string,
  { signal, timeoutMs, waitMs, onDecision, ...fields }: GuardOptions,
): Promise<string> {
  if (!isText(input)) throw new TypeError('the input of a guarded call must be text');
  const decide = async (request: EnforceRequest, abort?: AbortSignal): Promise<Decision> => {
    const decision = await enforcer.decide(request, { signal: abort, timeoutMs });
    onDecision?.(decision);
    return decision;
  };
  const before = await decide({ ...fields, phase: 'pre', input }, signal);
  const metadata = before.metadata ?? ((fields.metadata ?? {}) as JsonObject);
  const sent = { ...fields, metadata, input: before.input ?? input };
  // What follows settles the cost, so it is sent even after an abort.
  const refund = { ...sent, phase: 'error', cost: 0, settles: before.id } as const;

  try {
    await enforcer.admit(before, { signal, waitMs });
    signal?.throwIfAborted();
  } catch (error) {
    // After a block or a rejection, the node gives the estimate back by itself.
    if (fields.cost && !(error instanceof PolicyBlockedError)) await decide(refund).catch(() => {});
    throw error;
  }
  let result: unknown;
  try {
    result = await call(sent.input, { metadata, signal });
  } catch (error) {
    const message = error instanceof Error ? error.message : String(error);
    throw errorToShow(error, await decide({ ...refund, output: message }));
  }
  const { output, cost } = resultOf(result);
  const settlement = cost === undefined ? {} : { cost, settles: before.id };
  const after = await decide({ ...sent, phase: 'post', output, ...settlement });
  await enforcer.admit(after, { signal, waitMs });
  signal?.throwIfAborted();
  return after.output ?? output;
}

/** A replacement has no `cause`, which would carry the text that the policies held back. */
function errorToShow(error: unknown, decision: Decision): unknown {
  if (!isAllowed(decision)) return blockedError(decision);
  return decision.output === undefined ? error : new Error(decision.output);
}

export function isAllowed({ decision }: Decision): boolean {
  return decision === 'allow' || decision === 'warn';
}

/** Rejects any other type of result, which could hold text that no policy has read. */
function resultOf(result: unknown): CallResult {
  if (isText(result)) return { output: result };
  if (isRecord(result) && isText(result.output)) return result as unknown as CallResult;
  throw new TypeError('a guarded function must give text, or {output, cost}');
}
