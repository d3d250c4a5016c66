import type { Path } from '../../base/json.ts';
import { quote, suggest } from '../../base/text.ts';
import type {
  CompiledAction,
  CompiledPolicy,
  CompiledQuota,
} from '../../model/snapshot/snapshot.ts';
import type { Declared } from '../finding.ts';

const CODES = {
  Provider: 'unknown-provider',
  Workflow: 'unknown-workflow',
  StateMachine: 'unknown-state-machine',
  Template: 'unknown-template',
} as const;

type Target = keyof typeof CODES;
type Reference = readonly [kind: Target, option: string, name: string | undefined];

function referenceOf(action: CompiledAction): Reference | undefined {
  switch (action.type) {
    case 'reroute':
      return ['Provider', 'provider', action.provider];
    case 'require_approval':
      return ['Provider', 'notify', action.notify];
    case 'workflow':
      return ['Workflow', 'workflow', action.workflow];
    case 'group':
      return ['Template', 'template', action.template];
    case 'track':
      return ['StateMachine', 'stateMachine', action.stateMachine];
    default:
      return undefined;
  }
}

/** Checks that the providers, workflows and state machines of policies and quotas exist. */
export function checkDispatchReferences(
  policies: ReadonlyMap<string, Declared<CompiledPolicy>>,
  quotas: ReadonlyMap<string, Declared<CompiledQuota>>,
  declared: (kind: Target) => ReadonlyMap<string, unknown>,
): void {
  const check = ({ input }: Declared<unknown>, at: Path, [kind, option, name]: Reference): void => {
    if (name === undefined || declared(kind).has(name)) return;
    input.report({
      code: CODES[kind],
      path: [...at, option],
      message: `there is no ${kind} named ${quote(name)}`,
      help: suggest(name, declared(kind).keys(), `add a document of kind ${kind}`),
    });
  };
  for (const policy of policies.values()) {
    const reference = referenceOf(policy.compiled.action);
    if (reference) check(policy, ['action'], reference);
  }
  for (const quota of quotas.values()) {
    check(quota, [], ['Provider', 'provider', quota.compiled.provider]);
  }
}
