// Reads the request back out of an audit record, with what the record does not hold of it.

import type { Moderation } from '../../../model/guardrails/moderation.ts';
import type { EntryPoint } from '../../../model/schema/policy.ts';
import { exactInteger, KEEPS_DIGITS } from '../../api/exact-json.ts';
import { type Findings, observedIn, type TestSubject } from './test-subject.ts';

/** As much of an audit record as the playground reads. */
export interface DecisionRecord {
  readonly action: string;
  readonly outcome?: string | null | undefined;
  readonly payload?: unknown;
}

export interface Recorded extends TestSubject {
  /** How `request` differs from what was sent, each as a sentence. */
  readonly gaps: readonly string[];
}

type Request = Record<string, unknown>;

interface Payload {
  readonly request?: unknown;
  readonly decision?: Findings;
  readonly timeMs?: number;
  readonly redacted?: readonly string[];
  readonly unrecorded?: readonly (readonly string[])[];
  readonly largeIntegers?: unknown;
  readonly moderation?: Pick<Moderation, 'policies'>;
}

const ENTRIES: Readonly<Record<string, EntryPoint>> = {
  'decision.enforce': 'enforce',
  'decision.dispatch': 'dispatch',
  'decision.moderate': 'moderate',
  'decision.gateway': 'gateway',
  'decision.gateway_answer': 'gateway',
};

/** A placeholder is text, which these fields cannot be. */
const NOT_TEXT = /^(cost|tools?|metadata|inputOffset|tags|policies|headers|query|response|error)$/;
const MAX_NAMED = 10;

const isObject = (value: unknown): value is Request => typeof value === 'object' && value !== null;

/** A record holds a large integer as text, and its `largeIntegers` says where. */
function withIntegers(value: unknown, places: unknown): unknown {
  if (places === true) return typeof value === 'string' ? exactInteger(value) : value;
  if (!places || !isObject(value)) return value;
  const inner = new Map(Object.entries(places));
  const entries = Object.entries(value).map(([key, item]) => [
    key,
    withIntegers(item, inner.get(key)),
  ]);
  return Array.isArray(value) ? entries.map(([, item]) => item) : Object.fromEntries(entries);
}

/** In the form that its entry point takes. */
function sendable(entry: EntryPoint, { attachments: _, ...stored }: Request): Request {
  const request = Object.fromEntries(
    Object.entries(stored).filter(([key, one]) => typeof one !== 'string' || !NOT_TEXT.test(key)),
  );
  const { input, tool, payload, ...rest } = request;
  if (entry === 'moderate') return { content: input ?? '', ...rest };
  if (typeof payload === 'string') return { ...request, payload: {} };
  const hidesArguments = isObject(tool) && typeof tool.args === 'string';
  return hidesArguments ? { ...request, tool: { ...tool, args: {} } } : request;
}

function listed(label: string, paths: readonly string[]): string | false {
  const named = paths.slice(0, MAX_NAMED).map((path) => path.replace(/^request\./, ''));
  const more = paths.length > MAX_NAMED ? ` and ${paths.length - MAX_NAMED} more` : '';
  return paths.length > 0 && `${label}: ${named.join(', ')}${more}.`;
}

function gapsIn(entry: EntryPoint, payload: Payload, { attachments }: Request): string[] {
  const { redacted = [], unrecorded = [], largeIntegers } = payload;
  const hidden = redacted
    .filter((path) => path.startsWith('request'))
    .map((path) => (entry === 'moderate' && path === 'request.input' ? 'content' : path));
  const absent = unrecorded.map((path) => path.join('.'));
  if (attachments && (attachments as unknown[]).length > 0) absent.push('attachments');
  return [
    listed('Redacted, masked or cut short', hidden),
    listed('Not stored', absent),
    largeIntegers === null && 'Its large integers have become text: it had too many to mark.',
    isObject(largeIntegers) && !KEEPS_DIGITS && 'This browser rounds its large integers.',
  ].filter((gap) => gap !== false);
}

/** Undefined unless the record is of a decision, and holds its request. */
export function recordedIn({ action, outcome, payload }: DecisionRecord): Recorded | undefined {
  const entry = ENTRIES[action];
  if (!entry || !isObject(payload)) return undefined;
  const stored = withIntegers(payload, payload.largeIntegers) as Payload;
  const { request, decision = {}, timeMs, moderation } = stored;
  if (!isObject(request)) return undefined;
  const reviews = moderation?.policies.flatMap(({ policy, review }) =>
    review && review.status !== 'pending' ? [[policy, review.status]] : [],
  );
  return {
    entry,
    request: sendable(entry, request),
    now: timeMs === undefined ? undefined : new Date(timeMs).toISOString(),
    observed: observedIn(outcome ?? 'unknown', decision),
    reviews: reviews && Object.fromEntries(reviews),
    gaps: gapsIn(entry, stored, request),
  };
}
