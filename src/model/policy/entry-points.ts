// policy/ is what the compiler and the engine must agree on: the variables, checks and actions of
// each entry point, the lowered form of expressions, and the shape of an agent call and its
// decision.

import type { EntryPoint, Phase } from '../schema/policy.ts';
import {
  DISPATCH_VARIABLES,
  declarationOf,
  ENFORCE_VARIABLES,
  GATEWAY_VARIABLES,
  type VariableTypes,
} from './variables.ts';

export interface EntryPointTraits {
  readonly variables: VariableTypes;
  /** The types of check and of action that its policies may use. */
  readonly checks: readonly string[];
  readonly actions: readonly string[];
  /** After one of these, no policy runs. One that only sometimes ends evaluation does so itself. */
  readonly endingActions: readonly string[];
  /** What a text check reads when it names no `fields`. */
  readonly textFields: Readonly<Record<Phase, readonly string[]>>;
}

const TERMINAL_ACTIONS = [
  'allow',
  'block',
  'reroute',
  'require_approval',
  'group',
  'workflow',
  'deduplicate',
  'throttle',
];

export const ENTRY_POINT_TRAITS: Record<EntryPoint, EntryPointTraits> = {
  enforce: {
    variables: ENFORCE_VARIABLES,
    checks: ['expression', 'tools', 'pii', 'injection', 'rate_limit', 'spend', 'validator'],
    actions: ['allow', 'warn', 'block', 'require_approval', 'mask', 'modify'],
    endingActions: ['allow'],
    textFields: { pre: ['input', 'tool.args'], post: ['output'], error: ['output'] },
  },
  moderate: {
    variables: ENFORCE_VARIABLES,
    checks: ['expression', 'pii', 'injection', 'rate_limit', 'validator'],
    actions: ['allow', 'warn', 'block', 'require_approval', 'mask', 'modify'],
    endingActions: ['allow', 'block'],
    textFields: { pre: ['input'], post: ['output'], error: ['output'] },
  },
  dispatch: {
    variables: DISPATCH_VARIABLES,
    checks: ['expression', 'pii', 'injection', 'rate_limit', 'validator'],
    actions: [...TERMINAL_ACTIONS, 'delay', 'modify', 'track', 'mask', 'warn'],
    endingActions: TERMINAL_ACTIONS,
    textFields: { pre: ['action.payload'], post: [], error: [] },
  },
  gateway: {
    variables: GATEWAY_VARIABLES,
    checks: ['expression', 'oauth', 'pii', 'injection', 'rate_limit', 'validator'],
    actions: ['allow', 'warn', 'block', 'mask', 'modify', 'cache', 'respond'],
    endingActions: ['allow', 'block', 'respond'],
    textFields: { pre: ['request.body'], post: ['response.body'], error: ['error.message'] },
  },
};

/** Whether a path names a variable or a field of an object, which no request can lack. */
export function isAlwaysPresent(path: readonly string[]): boolean {
  return Object.values(ENTRY_POINT_TRAITS).some(
    ({ variables }) => declarationOf(variables, path).depth === path.length,
  );
}

/** The variables of the gateway that exist in only one phase. */
export const PHASE_OF_VARIABLE: Readonly<Record<string, Phase>> = {
  response: 'post',
  error: 'error',
};

const gatewayVariablesIn = (phase: Phase): VariableTypes =>
  Object.fromEntries(
    Object.entries(GATEWAY_VARIABLES).filter(
      ([name]) => (PHASE_OF_VARIABLE[name] ?? phase) === phase,
    ),
  );

const GATEWAY_PHASES: Record<Phase, VariableTypes> = {
  pre: gatewayVariablesIn('pre'),
  post: gatewayVariablesIn('post'),
  error: gatewayVariablesIn('error'),
};

/** The variables that all of these entry points have, with the same type. */
export function sharedVariables(entries: readonly EntryPoint[], phase: Phase): VariableTypes {
  const [first = {}, ...others] = entries.map((entry) =>
    entry === 'gateway' ? GATEWAY_PHASES[phase] : ENTRY_POINT_TRAITS[entry].variables,
  );
  if (others.every((other) => other === first)) return first;
  return Object.fromEntries(
    Object.entries(first).filter(([name, type]) => others.every((other) => other[name] === type)),
  );
}

/** For an expression that is compiled before it is known where it will be used. */
export const ALL_VARIABLES: VariableTypes = {
  ...ENFORCE_VARIABLES,
  ...DISPATCH_VARIABLES,
  ...GATEWAY_VARIABLES,
  // Those of a workflow, whose steps are not known either.
  origin: 'map<string, dyn>',
  result: 'map<string, dyn>',
  steps: 'map<string, dyn>',
};
