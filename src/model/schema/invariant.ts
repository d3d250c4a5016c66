import { type Static, Type } from '@sinclair/typebox';
import { VERDICTS, type Verdict } from '../policy/decision.ts';
import { conditional, fields, header, oneOf } from '../validation/fields.ts';
import { CONDITION_DEFINITIONS, type CompiledCondition, condition } from './condition.ts';
import { PHASES, type Phase } from './policy.ts';

const INVARIANT_ENTRY_POINTS = ['enforce', 'dispatch', 'gateway'] as const;

export const InvariantSchema = fields(
  {
    ...header('Invariant'),
    when: condition('The requests that it is about. One for which this faults is among them.'),
    expect: Type.Unsafe<Verdict | Verdict[]>({
      description: 'The decision that each of them must get, or a list of the acceptable ones.',
      ...conditional(
        { type: 'array' },
        { minItems: 1, uniqueItems: true, items: oneOf(VERDICTS) },
        oneOf(VERDICTS),
      ),
    }),
    entry: Type.Optional(
      oneOf(INVARIANT_ENTRY_POINTS, { default: 'enforce', description: 'The entry point.' }),
    ),
    phase: Type.Optional(
      oneOf(PHASES, { default: 'pre', description: 'The phase. Only enforce may have another.' }),
    ),
  },
  {
    description: 'What must come of every request of some kind. It is not part of a snapshot.',
    definitions: CONDITION_DEFINITIONS,
  },
);

export type InvariantDocument = Static<typeof InvariantSchema>;

export interface CompiledInvariant {
  readonly name: string;
  readonly description?: string | undefined;
  readonly when: CompiledCondition;
  /** From the most lenient to the strictest. */
  readonly expect: readonly Verdict[];
  readonly entry: (typeof INVARIANT_ENTRY_POINTS)[number];
  readonly phase: Phase;
}
