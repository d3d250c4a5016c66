import { type Static, Type } from '@sinclair/typebox';
import { LIMITS } from '../limits.ts';
import { documentName, fields, header } from '../validation/fields.ts';

export const StateMachineSchema = fields(
  {
    ...header('StateMachine'),
    initial: documentName('The state in which an event opens.'),
    transitions: Type.Unsafe<Readonly<Record<string, readonly string[]>>>({
      type: 'object',
      minProperties: 1,
      maxProperties: LIMITS.machineStates,
      additionalProperties: Type.Array(documentName('A state that it may move to.'), {
        uniqueItems: true,
        maxItems: LIMITS.machineStates,
      }),
      description: 'For each state, those that it may move to. A state with none is final.',
    }),
  },
  { description: 'The states that the events of a `track` action pass through.' },
);

export type StateMachineDocument = Static<typeof StateMachineSchema>;

export type CompiledStateMachine = Omit<StateMachineDocument, 'apiVersion' | 'kind'>;

/** Empty for a final state. */
export function movesFrom({ transitions }: CompiledStateMachine, state: string): readonly string[] {
  return (Object.hasOwn(transitions, state) && transitions[state]) || [];
}

export function statesOf({ transitions }: CompiledStateMachine): string[] {
  return [...new Set([...Object.keys(transitions), ...Object.values(transitions).flat()])];
}
