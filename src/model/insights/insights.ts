// The answers of the insights routes: what the policies did, and what was spent, over a range of
// hours. The counting is in src/runtime/insights/.

import { type Static, Type } from '@sinclair/typebox';
import { VERDICTS } from '../policy/decision.ts';
import { ACTION_TYPES } from '../schema/actions.ts';
import { ENTRY_POINTS } from '../schema/policy.ts';
import { fields, oneOf, optionalText, timestamp } from '../validation/fields.ts';

export const INTERVALS = ['hour', 'day'] as const;
export type Interval = (typeof INTERVALS)[number];

const count = (description: string) => Type.Integer({ description });
const textOrNull = (description: string) =>
  Type.Union([Type.String(), Type.Null()], { description });

const coverage = {
  from: timestamp('The start of the first hour that is covered.'),
  to: timestamp('The end of the last one.'),
  countedSince: textOrNull('The oldest hour or day that has counts. Null if there is none.'),
  overflow: count('How often a tenant, an agent, a model or a cost was left out at a limit.'),
};

const interval = oneOf(INTERVALS, { description: 'The length of a step. Days are in UTC.' });
const at = timestamp('The start of the step.');

const PolicyCountsSchema = fields({
  policy: Type.String({ description: 'The name of the policy.' }),
  violated: count('Violations that took effect.'),
  faulted: count('The times that it could not be evaluated, in either mode.'),
  skipped: count('The times that its prerequisites kept it from running.'),
  excepted: count('Violations that an Exception lifted.'),
  shadow: count('Violations in shadow mode.'),
  lastViolatedAt: textOrNull('Its last violation in the range, in either mode. Null if none.'),
  decisions: count('The decisions of the entry points that it applies to.'),
  changedAt: textOrNull('When it was last added or changed. Null if that was before `from`.'),
  enabled: Type.Boolean(),
  mode: oneOf(['enforce', 'shadow']),
  action: oneOf(ACTION_TYPES),
  check: optionalText('The type of its check.'),
  appliesTo: Type.Array(oneOf(ENTRY_POINTS)),
  exceptedBy: Type.Optional(
    Type.Array(fields({ name: Type.String(), expiresAt: timestamp() }), {
      description: 'The Exceptions that name it, expired ones too. Only for a key of all tenants.',
    }),
  ),
});

export const PolicyInsightsSchema = fields(
  {
    ...coverage,
    items: Type.Array(PolicyCountsSchema, { description: 'In evaluation order.' }),
    next: Type.Null({ description: 'All policies are in one page.' }),
  },
  { title: 'PolicyInsights', description: 'What each running policy did.' },
);

const decisionCounts = {
  total: count('With the notifications that were deduplicated, silenced or over a quota.'),
  allow: count('With the notifications that went ahead.'),
  warn: Type.Integer(),
  require_approval: Type.Integer(),
  block: count('With the notifications that were suppressed or throttled.'),
  outcomes: Type.Array(
    fields({
      entry: oneOf(ENTRY_POINTS),
      outcome: Type.String(),
      verdict: Type.Union([oneOf(VERDICTS), Type.Null()]),
      count: Type.Integer(),
    }),
    { description: 'The same decisions, by the outcome of their `decision.ENTRY` records.' },
  ),
};

const ReleaseMarkSchema = fields({
  at: timestamp('When the first node applied it.'),
  snapshot: Type.String(),
  sequence: Type.Optional(Type.Integer({ description: 'Absent on a `--dev` node.' })),
});

const ChainCountsSchema = fields({
  chain: textOrNull('Null for the runs that listed their own policies.'),
  runs: count('Completed runs.'),
  stops: Type.Array(fields({ policy: Type.String(), count: Type.Integer() }), {
    description: 'The policies that failed a run or ended it early, the most frequent first.',
  }),
});

export const DecisionInsightsSchema = fields(
  {
    ...coverage,
    interval,
    series: Type.Array(fields({ at, ...decisionCounts }), { description: 'With no gaps.' }),
    totals: fields(decisionCounts),
    chains: Type.Array(ChainCountsSchema, { description: 'Where moderation runs stopped.' }),
    releases: Type.Array(ReleaseMarkSchema, { description: 'Oldest first.' }),
    trail: oneOf(['sync', 'async', 'off'], { description: 'The setting `audit.decisions`.' }),
  },
  { title: 'DecisionInsights', description: 'Decisions over time.' },
);

const spent = { cost: Type.Number(), calls: count('The calls that cost something.') };

const spenders = (what: string) =>
  Type.Array(
    fields({
      name: textOrNull('Null for calls that name none, or whose name is hidden.'),
      ...spent,
    }),
    { description: `The ${what} that spent the most, in that order.` },
  );

const BudgetSchema = fields({
  policy: Type.String(),
  limit: Type.Number(),
  window: Type.String(),
  key: optionalText('As it was written. Without one, each tenant has a counter.'),
  counters: Type.Union(
    [
      Type.Array(
        fields({
          tenant: Type.Optional(Type.String()),
          agent: Type.Optional(Type.String()),
          model: Type.Optional(Type.String()),
          used: Type.Number({ description: 'In the present window, whatever the range.' }),
          resetsAt: timestamp(),
        }),
      ),
      Type.Null(),
    ],
    { description: 'The fullest, of those who spent in the range. Null if they cannot be shown.' },
  ),
});

export const SpendInsightsSchema = fields(
  {
    ...coverage,
    interval,
    series: Type.Array(fields({ at, ...spent }), { description: 'With no gaps.' }),
    totals: fields(spent),
    byAgent: spenders('agents'),
    byModel: spenders('models'),
    byTenant: spenders('tenants'),
    other: fields(
      { byAgent: fields(spent), byModel: fields(spent), byTenant: fields(spent) },
      { description: 'What each list lacks of the totals.' },
    ),
    budgets: Type.Array(BudgetSchema, { description: 'The `spend` policies that are enforced.' }),
  },
  { title: 'SpendInsights', description: 'The cost of agent calls over time.' },
);

export type PolicyInsights = Static<typeof PolicyInsightsSchema>;
export type PolicyCounts = Static<typeof PolicyCountsSchema>;
export type DecisionInsights = Static<typeof DecisionInsightsSchema>;
export type ReleaseMark = Static<typeof ReleaseMarkSchema>;
export type ChainCounts = Static<typeof ChainCountsSchema>;
export type SpendInsights = Static<typeof SpendInsightsSchema>;
export type Budget = Static<typeof BudgetSchema>;
