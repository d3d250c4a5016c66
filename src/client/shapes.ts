import type { Approval, Decision, DispatchAnswer, Moderation } from './types.ts';

/** Checks an answer. Accepts unknown fields from a newer node, but not an unknown verdict. */
export interface Shape<Value> {
  readonly name: string;
  matches(value: unknown): value is Value;
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Undefined if it is not JSON. A parser's message would quote the text. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

export function shape<Value>(
  name: string,
  matches: (value: Record<string, unknown>) => boolean,
): Shape<Value> {
  return { name, matches: (value): value is Value => isRecord(value) && matches(value) };
}

export function isText(value: unknown): value is string {
  return typeof value === 'string';
}

function isOneOf(value: unknown, ...known: string[]): boolean {
  return isText(value) && known.includes(value);
}

function areRecords(value: unknown): boolean {
  return Array.isArray(value) && value.every(isRecord);
}

function hasId(value: unknown): boolean {
  return isRecord(value) && isText(value.id) && value.id !== '';
}

export const WITH_ID = shape<{ id: string }>('an object with an id', hasId);

export const DECISION = shape<Decision>(
  'a decision',
  (value) =>
    hasId(value) &&
    isOneOf(value.decision, 'allow', 'warn', 'require_approval', 'block') &&
    [value.violations, value.faults].every(areRecords) &&
    [value.input, value.output].every((text) => text === undefined || isText(text)) &&
    [value.metadata, value.tool].every((map) => map === undefined || isRecord(map)) &&
    (value.approval === undefined || hasId(value.approval)),
);

export const DISPATCH = shape<DispatchAnswer>(
  'the outcome of a dispatch',
  (value) => hasId(value) && isText(value.outcome) && isText(value.provider),
);

export const APPROVAL = shape<Approval>(
  'an approval',
  (value) => hasId(value) && isOneOf(value.status, 'pending', 'approved', 'rejected', 'expired'),
);

export const APPROVAL_PAGE = shape<{ items: Approval[]; next?: string | null }>(
  'a list of approvals',
  ({ items, next }) => Array.isArray(items) && items.every(APPROVAL.matches) && isText(next ?? ''),
);

export const MODERATION = shape<Moderation>(
  'a moderation run',
  (value) =>
    hasId(value) &&
    areRecords(value.policies) &&
    (value.status === 'completed'
      ? isOneOf(value.result, 'success', 'failure', 'ambiguous')
      : isOneOf(value.status, 'running', 'paused')),
);

/** A run that the node cannot decrypt is listed with no result. */
export const MODERATION_PAGE = shape<{ items: Moderation[]; next?: string | null }>(
  'a list of moderation runs',
  ({ items, next }) => Array.isArray(items) && items.every(hasId) && isText(next ?? ''),
);

/** Also requires the id that was asked for, so that an answer about another one is rejected. */
export function withId<Value extends { id: string }>(base: Shape<Value>, id: string): Shape<Value> {
  return shape(
    `${base.name} with the id asked for`,
    (value) => base.matches(value) && value.id === id,
  );
}
