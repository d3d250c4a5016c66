import { isDeepStrictEqual } from 'node:util';
import { stringifyExactJson } from '../../base/exact-json.ts';
import type { JsonObject } from '../../base/json.ts';
import { closestWord } from '../../base/text.ts';
import { formatTimestamp, parseTimestamp } from '../../base/timestamp.ts';
import type { TestStep } from '../../compiler/kinds/test.ts';
import type { DryRunExchange } from '../../engine/offline/gateway.ts';
import type { OfflineDecision } from '../../engine/offline/moderation.ts';
import type { Decision } from '../../model/policy/decision.ts';
import { SCHEMA_PREFIX } from '../../model/policy/json-schema.ts';
import type { ToolCall } from '../../model/policy/request.ts';
import type { Expectation } from '../../model/schema/test.ts';

export interface Mismatch {
  readonly field: keyof Expectation;
  /** One line, such as `decision: expected "block", got "allow"`. */
  readonly message: string;
}

/** What an expectation can name. `policies` has each Schema too, as `schema/NAME`. */
export interface KnownNames {
  readonly policies: ReadonlySet<string>;
  readonly exceptions: ReadonlySet<string>;
}

const POLICY_LISTS = ['violations', 'shadow', 'skippedByChain', 'faults'] as const;
const DISPATCH_FIELDS = ['outcome', 'policy', 'provider', 'payload'] as const;
const CHANGEABLE = { input: '', output: '', metadata: {} } as const;

/** How a decision differs from what a step expects. An unexpected fault is a mismatch too. */
export function findMismatches(
  step: TestStep,
  decision: OfflineDecision,
  known: KnownNames,
): Mismatch[] {
  const expect: Expectation = { faults: [], ...step.expect };
  const mismatches: Mismatch[] = [];
  const compare = (field: keyof Expectation, wanted: unknown, got: unknown, note = ''): void => {
    if (wanted === undefined || isDeepStrictEqual(wanted, got)) return;
    const message = `${field}: expected ${stringifyExactJson(wanted)}, got ${stringifyExactJson(got)}${note}`;
    mismatches.push({ field, message });
  };

  compare('decision', expect.decision, decision.decision);
  const ruled: Partial<Record<keyof Expectation, unknown>> | undefined =
    decision.dispatch ?? decision.gateway;
  for (const field of DISPATCH_FIELDS) {
    compare(field, expect[field], ruled?.[field] ?? null);
  }
  const untilMs = parseTimestamp(expect.delayedUntil ?? '');
  const until = untilMs === undefined ? expect.delayedUntil : formatTimestamp(untilMs);
  compare('delayedUntil', until, decision.dispatch?.delayedUntil ?? null);
  for (const field of ['forwarded', 'response'] as const) {
    const wanted = expect[field];
    compare(field, wanted, wanted && pickExpectedParts(wanted, decision.gateway?.[field]));
  }
  const { result = null, chain = null, policies = [] } = decision.moderation ?? {};
  compare('result', expect.result, result);
  compare('chain', expect.chain, chain);
  const named = policies.filter(({ policy }) => Object.hasOwn(expect.policies ?? {}, policy));
  const ends = Object.fromEntries(named.map((one) => [one.policy, one.result]));
  compare('policies', expect.policies && { ...expect.policies }, ends);
  for (const field of POLICY_LISTS) {
    const got = (decision[field] ?? []).map(({ policy }) => policy).sort();
    const wanted = expect[field]?.toSorted();
    const note = noteOnUnknown('policy', wanted, known.policies) || noteOnFault(field, decision);
    compare(field, wanted, got, note);
  }
  if (expect.messages) {
    const names = Object.keys(expect.messages);
    const note = noteOnUnknown('policy', names, known.policies);
    compare('messages', { ...expect.messages }, messagesOf(names, decision), note);
  }
  if (expect.exceptions) {
    const got = new Set(decision.exceptions?.map(({ exception }) => exception));
    const note = noteOnUnknown('exception', expect.exceptions, known.exceptions);
    compare('exceptions', expect.exceptions.toSorted(), [...got].sort(), note);
  }
  if (expect.tool) {
    const got = decision.tool ?? (step.request.tool as ToolCall | undefined);
    compare('tool', withDefaults(expect.tool), got ? withDefaults(got) : null);
  }
  const sent: JsonObject = { input: step.request.content ?? '', ...step.request };
  for (const field of Object.keys(CHANGEABLE) as (keyof typeof CHANGEABLE)[]) {
    compare(field, expect[field], decision[field] ?? sent[field] ?? CHANGEABLE[field]);
  }
  return mismatches;
}

/** Null for a policy that was not violated. */
function messagesOf(names: readonly string[], { violations, shadow = [] }: Decision): object {
  const all = new Map([...violations, ...shadow].map(({ policy, message }) => [policy, message]));
  return Object.fromEntries(names.map((name) => [name, all.get(name) ?? null]));
}

function withDefaults({ name, args = {}, server }: ToolCall): object {
  return { name, args, ...(server && { server }) };
}

/** Only the parts and headers of a message that the test names. */
function pickExpectedParts(
  wanted: NonNullable<Expectation['response']>,
  got: DryRunExchange['forwarded' | 'response'],
): object | null {
  if (!got) return null;
  const names = Object.keys(wanted.headers ?? {});
  const headers = names.map((name) => [name, got.headers?.[name.toLowerCase()] ?? null]);
  const parts: Record<string, unknown> = { ...got, headers: Object.fromEntries(headers) };
  return Object.fromEntries(Object.keys(wanted).map((part) => [part, parts[part]]));
}

function noteOnUnknown(
  noun: string,
  wanted: string[] | undefined,
  names: ReadonlySet<string>,
): string {
  const unknown = wanted?.find((name) => !names.has(name));
  if (unknown === undefined) return '';
  const closest = names.has(SCHEMA_PREFIX + unknown)
    ? SCHEMA_PREFIX + unknown
    : closestWord(unknown, names);
  return ` (there is no ${noun} "${unknown}"${closest ? `; did you mean "${closest}"?` : ''})`;
}

function noteOnFault(field: keyof Expectation, { faults: [first] }: Decision): string {
  return field === 'faults' && first ? ` (${first.policy}: ${first.error})` : '';
}
