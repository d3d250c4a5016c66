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
  /** The tool call to make, with its arguments as a mask left them. */
  readonly tool: Decision['tool'];
  readonly signal: AbortSignal | undefined;
}

export interface CallResult {
  /** Null is no text, as when a model only calls a tool. */
  readonly output: string | null | undefined;
  /** The real cost, which replaces the estimate. */
  readonly cost?: number | null | undefined;
}

export type AgentCall = (
  input: string,
  context: CallContext,
) => string | null | CallResult | PromiseLike<string | null | CallResult>;

export type GuardedCall = (input: string, options?: GuardOptions) => Promise<string>;

export type AdmitOptions = Pick<GuardOptions, 'signal' | 'timeoutMs' | 'waitMs' | 'onDecision'>;

export interface Enforcer {
  decide(request: EnforceRequest, options: CallOptions): Promise<Decision>;
  /** Resolves to the decision that lets the call go ahead, now or once it is approved. */
  admit(request: EnforceRequest, decision: Decision, options: AdmitOptions): Promise<Decision>;
}

export async function runGuarded(
  enforcer: Enforcer,
  call: AgentCall,
  input: string,
  { signal, timeoutMs, waitMs, onDecision, ...fields }: GuardOptions,
): Promise<string> {
  if (!isText(input)) throw new TypeError('the input of a guarded call must be text');
  const waiting = { signal, timeoutMs, waitMs, onDecision };
  const asked = { ...fields, phase: 'pre', input } as const;
  let before = await enforcer.decide(asked, { signal, timeoutMs });
  const changedRequest = () => ({
    ...fields,
    metadata: before.metadata ?? ((fields.metadata ?? {}) as JsonObject),
    tool: before.tool ?? (fields.tool as Decision['tool']),
    input: before.input ?? input,
  });

  // These settle the cost, so they are sent even after an abort.
  const settleOnly = async (cost: number): Promise<void> => {
    if (fields.cost === undefined) return;
    const { orgId, agentId, sessionId } = fields;
    const request = {
      orgId,
      agentId,
      sessionId,
      phase: 'error',
      cost,
      settles: before.id,
    } as const;
    await enforcer.decide(request, { timeoutMs }).catch(() => {});
  };
  const decideAfter = async (
    phase: 'post' | 'error',
    output: string | undefined,
    cost: number | undefined,
  ): Promise<[EnforceRequest, Decision]> => {
    // Without `settles`, the estimate in `fields` would count as the cost of a second call.
    const spent = cost ?? fields.cost;
    const settlement = spent === undefined ? {} : { cost: spent, settles: before.id };
    const request = { ...changedRequest(), phase, output, ...settlement };
    const decision = await enforcer.decide(request, { timeoutMs }).catch(async (error: unknown) => {
      // The node may have refused it for its size. To settle a second time changes nothing.
      if (cost !== undefined) await settleOnly(cost);
      throw error;
    });
    onDecision?.(decision);
    return [request, decision];
  };

  try {
    onDecision?.(before);
    before = await enforcer.admit(asked, before, waiting);
    signal?.throwIfAborted();
  } catch (error) {
    // After a block or a rejection, the node gives the estimate back by itself. It does the same
    // when an approval that a retry could still redeem has lapsed.
    const isRedeemable = fields.reuseApproval && !isAllowed(before);
    if (fields.cost && !isRedeemable && !(error instanceof PolicyBlockedError)) {
      await decideAfter('error', undefined, 0).catch(() => {});
    }
    throw error;
  }
  let result: unknown;
  try {
    const { input: text, metadata, tool } = changedRequest();
    result = await call(text, { metadata, tool, signal });
  } catch (error) {
    const [, decision] = await decideAfter('error', messageOf(error), 0);
    throw errorToShow(error, decision);
  }
  const [output, cost] = [outputOf(result), costOf(result)];
  if (output === undefined) {
    if (cost !== undefined) await settleOnly(cost);
    throw new TypeError('a guarded function must give text, or {output, cost}');
  }
  const after = await enforcer.admit(...(await decideAfter('post', output, cost)), waiting);
  signal?.throwIfAborted();
  return after.output ?? output;
}

export function messageOf(error: unknown): string {
  try {
    return String(error instanceof Error ? error.message : error);
  } catch {
    return '';
  }
}

/** A replacement has no `cause`, which would carry the text that the policies held back. */
function errorToShow(error: unknown, decision: Decision): unknown {
  if (!isAllowed(decision)) return blockedError(decision);
  return decision.output === undefined ? error : new Error(decision.output);
}

export function isAllowed({ decision }: Decision): boolean {
  return decision === 'allow' || decision === 'warn';
}

/** Undefined for any other type of result, which could hold text that no policy has read. */
function outputOf(result: unknown): string | undefined {
  const isCallResult =
    isRecord(result) && ('output' in result || Object.keys(result).join() === 'cost');
  const output = (isCallResult ? result.output : result) ?? '';
  return isText(output) ? output : undefined;
}

/** The node refuses a cost that is no number, and the estimate then stands. */
function costOf(result: unknown): number | undefined {
  return isRecord(result) ? ((result.cost ?? undefined) as number | undefined) : undefined;
}
