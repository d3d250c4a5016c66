import { quote, suggest } from '../../base/text.ts';
import {
  type CompiledStateMachine,
  movesFrom,
  type StateMachineDocument,
  statesOf,
} from '../../model/schema/state-machine.ts';
import type { Report, ValidFields } from '../finding.ts';

export function compileStateMachine(
  document: ValidFields<StateMachineDocument>,
  report: Report,
): CompiledStateMachine {
  const { name, description, initial = '', transitions = {} } = document;
  const machine = { name, description, initial, transitions };
  if (document.initial !== undefined && document.transitions) checkStates(machine, report);
  return machine;
}

/** A misspelt state shows as one that nothing leads to. */
function checkStates(machine: CompiledStateMachine, report: Report): void {
  const { initial, transitions } = machine;
  if (movesFrom(machine, initial).length === 0) {
    const others = statesOf(machine).filter((state) => state !== initial);
    report({
      code: 'invalid-value',
      path: ['initial'],
      message: `no transition leaves the initial state ${quote(initial)}`,
      help: suggest(initial, others, `add ${initial}: [NEXT] to transitions`),
    });
    return;
  }
  const reached = new Set([initial]);
  for (const state of reached) for (const next of movesFrom(machine, state)) reached.add(next);
  for (const state of Object.keys(transitions).filter((one) => !reached.has(one))) {
    report({
      code: 'invalid-value',
      path: ['transitions', state],
      message: `no event can reach the state ${quote(state)} from ${quote(initial)}`,
      help: suggest(state, reached, 'add a transition to it, or remove it'),
    });
  }
}
