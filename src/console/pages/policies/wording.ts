import type { ActionType } from '../../../model/schema/actions.ts';
import type { Condition } from '../../../model/schema/condition.ts';
import type { ChainTrigger, Phase } from '../../../model/schema/policy.ts';
import type { Tone } from '../../ui/index.ts';
import type { Policy } from './listing.ts';

export const PHASE_TITLES: Readonly<Record<Phase, string>> = {
  pre: 'Before the call',
  post: 'On its answer',
  error: 'On its failure',
};

export const TRIGGERS: Readonly<Record<ChainTrigger, { arrow: string; runs: string }>> = {
  all_passed: { arrow: 'all passed', runs: 'Runs if all of these passed' },
  any_violated: { arrow: 'any violated', runs: 'Runs if any of these was violated' },
  always: { arrow: 'always', runs: 'Runs after these, however they ended' },
};

const ACTION_TONES: Partial<Record<ActionType, Tone>> = {
  block: 'bad',
  warn: 'warn',
  require_approval: 'warn',
  throttle: 'warn',
  allow: 'good',
};

export function toneOf(action: ActionType): Tone {
  return ACTION_TONES[action] ?? 'info';
}

/** A Schema appears in violations and traces as `schema/NAME`. */
export const isSchema = (name: string): boolean => name.startsWith('schema/');

const PARAMETERS: Readonly<Record<string, string>> = {
  Policy: 'name',
  Schema: 'schema',
  Variable: 'variable',
  Exception: 'exception',
};

/** Where the Policies page shows a document. Empty for a kind that it does not show. */
export function linkTo(kind: string, name: string): string {
  const parameter = PARAMETERS[kind];
  return parameter ? `/policies?${new URLSearchParams({ [parameter]: name })}` : '';
}

/** For a name in a violation or a trace. */
export function policyLink(name: string): string {
  return isSchema(name) ? linkTo('Schema', name.replace('schema/', '')) : linkTo('Policy', name);
}

export function spaced(identifier: string): string {
  return identifier.replaceAll('_', ' ');
}

const OPERATORS: Readonly<Record<string, string>> = {
  eq: '==',
  ne: '!=',
  gt: '>',
  gte: '>=',
  lt: '<',
  lte: '<=',
  startsWith: 'starts with',
  endsWith: 'ends with',
};

function comparison(field: string, operator: string, value: unknown): string {
  if (operator === 'exists') return `${field} ${value ? 'exists' : 'is missing'}`;
  const variable = operator === 'in' && (value as { variable?: string }).variable;
  if (variable) return `${field} in variables.${variable}`;
  // In JSON, a pattern's backslashes would be doubled.
  if (operator === 'matches') return `${field} matches /${value}/`;
  return `${field} ${OPERATORS[operator] ?? operator} ${JSON.stringify(value)}`;
}

/** CEL as it is, and the structured form as an indented outline. */
export function conditionText(condition: Condition): string {
  if (typeof condition !== 'object') return String(condition).trim();
  const { all, any, not, field = '', ...operators } = condition;
  const outline = (heading: string, parts: readonly Condition[] | undefined): string[] =>
    parts ? [[heading, ...parts.map(conditionText)].join('\n').replaceAll('\n', '\n  ')] : [];
  const comparisons = Object.entries(operators).map((one) => comparison(field, ...one));
  return [
    ...outline('all of:', all),
    ...outline('any of:', any),
    ...outline('not:', not === undefined ? undefined : [not]),
    ...(comparisons.length > 0 ? [comparisons.join(' and ')] : []),
  ].join('\n');
}

function optionText(value: unknown): string {
  if (Array.isArray(value)) return value.map(optionText).join(', ') || 'none';
  return typeof value === 'string' ? value : JSON.stringify(value);
}

/** A check or an action: its type, then an option a line. */
export function optionsText({ type, ...options }: NonNullable<Policy['check']>): string {
  if (type === 'expression') return conditionText(options.expression as Condition);
  const lines = Object.entries(options).map(([name, value]) => `  ${name}: ${optionText(value)}`);
  return [type, ...lines].join('\n');
}

export function scopeText({ scope }: Policy): string | undefined {
  const parts = Object.entries(scope ?? {}).map((part) => part.join(' '));
  return parts.join(', ') || undefined;
}

/** What the policy tests, on one line. */
export function gistOf({ when, check }: Policy): string {
  const parts = [check && optionsText(check), when !== undefined && `when ${conditionText(when)}`];
  return parts.filter(Boolean).join(' · ').replace(/\s+/g, ' ') || 'every request';
}

export function policySummary({ name, description, message }: Policy): string | undefined {
  return description ?? (message === `Policy ${name} was violated` ? undefined : message);
}
