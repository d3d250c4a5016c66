import { effectOfCheck, isCountingAction } from '../../model/policy/check-effects.ts';
import { ENTRY_POINT_TRAITS, sharedVariables } from '../../model/policy/entry-points.ts';
import { type Action, ActionMapSchema } from '../../model/schema/actions.ts';
import { POLICY_DEFAULTS, type PolicyDocument } from '../../model/schema/policy.ts';
import type { CompiledPolicy } from '../../model/snapshot/snapshot.ts';
import { validatorFor } from '../../model/validation/validate.ts';
import { ConditionCompiler } from '../conditions/conditions.ts';
import type { Report, ValidFields } from '../finding.ts';
import { compileAction } from '../policy/actions.ts';
import { compileCheck } from '../policy/checks.ts';
import { defaultFailureMode } from '../policy/failure-mode.ts';
import { checkGatewayPolicy, withVariableHints } from '../policy/gateway.ts';
import { warnOfPlaceholders } from '../policy/message.ts';
import { checkMask } from '../policy/pii.ts';
import { checkModerationFields } from './chain.ts';

const validateActionMap = validatorFor(ActionMapSchema);

type Defaulted = keyof typeof POLICY_DEFAULTS;
type WithDefaults = ValidFields<PolicyDocument> & Required<Pick<PolicyDocument, Defaulted>>;

export function compilePolicy(
  document: ValidFields<PolicyDocument>,
  baseReport: Report,
): CompiledPolicy {
  // Spreading a second object over a first is several times slower.
  const policy = Object.assign({}, POLICY_DEFAULTS, document) as WithDefaults;
  const report = withVariableHints(policy, baseReport);
  checkEntryPoints(document, report);
  checkMask(document, report);
  checkModerationFields(document, report);
  const variables = sharedVariables(policy.appliesTo, policy.phase);
  const conditions = new ConditionCompiler(variables, report);
  const when = policy.when === undefined ? undefined : conditions.compile(policy.when, ['when']);
  const check = policy.check && compileCheck(policy.check, { conditions, variables, report });
  const written = expandAction(policy.action ?? 'block', report);
  const action = compileAction(written, { appliesTo: policy.appliesTo, conditions, report });
  checkDispatch({ ...policy, check, action }, report);
  checkGatewayPolicy({ ...policy, when, check, action }, report);
  warnOfPlaceholders(policy.message, report);
  return {
    name: policy.name,
    description: policy.description,
    enabled: policy.enabled,
    appliesTo: policy.appliesTo.toSorted(),
    phase: policy.phase,
    scope: policy.scope,
    slot: policy.slot,
    when,
    check,
    action,
    message: policy.message ?? policy.description ?? `Policy ${policy.name} was violated`,
    messageExpression:
      policy.messageExpression === undefined
        ? undefined
        : conditions.compile(policy.messageExpression, ['messageExpression'], 'text'),
    exceptions: policy.exceptions === 'forbidden' ? 'forbidden' : undefined,
    severity: policy.severity,
    category: policy.category,
    prerequisites: policy.prerequisites.toSorted(),
    chainTrigger: policy.chainTrigger,
    evaluationOrder: policy.evaluationOrder,
    failureMode: policy.failureMode ?? defaultFailureMode(document),
    shortCircuit: policy.shortCircuit,
    mode: policy.mode,
    reviewMode: policy.reviewMode,
    reviewTimeout: policy.reviewTimeout,
  };
}

const NO_WAITING = ': a proxied request cannot wait for a person, and is not kept to be sent later';

function checkEntryPoints(document: ValidFields<PolicyDocument>, report: Report): void {
  const { appliesTo = POLICY_DEFAULTS.appliesTo, check, action } = document;
  const used = { check: check?.type, action: typeof action === 'string' ? action : action?.type };
  for (const entry of appliesTo) {
    for (const part of ['check', 'action'] as const) {
      const [type, usable] = [used[part], ENTRY_POINT_TRAITS[entry][`${part}s`]];
      if (!type || type === 'suppress' || usable.includes(type)) continue;
      const home = (['dispatch', 'gateway'] as const).find((one) =>
        ENTRY_POINT_TRAITS[one][`${part}s`].includes(type),
      );
      const why = entry === 'gateway' && type === 'require_approval' ? NO_WAITING : '';
      report({
        code: 'invalid-value',
        path: [part],
        message: `the ${entry} entry point cannot use the ${type} ${part}${why}`,
        help:
          !document.appliesTo && home
            ? `add appliesTo: [${home}]`
            : `take ${entry} out of appliesTo, or use one of ${usable.join(', ')}`,
      });
    }
  }
}

function checkDispatch(
  policy: Pick<CompiledPolicy, 'appliesTo' | 'phase' | 'check' | 'action'>,
  report: Report,
): void {
  const { appliesTo, phase, check, action } = policy;
  if (appliesTo.includes('dispatch') && phase !== 'pre') {
    const [message, help] = [`dispatch has no ${phase} phase`, 'take dispatch out of appliesTo'];
    report({ code: 'invalid-value', path: ['phase'], message, help });
  }
  if (isCountingAction(action) && effectOfCheck(check) !== 'none') {
    const message = `the ${action.type} action cannot follow a ${check?.type} check`;
    const help = 'move the check to a policy of its own, and make that a prerequisite';
    report({ code: 'invalid-value', path: ['check'], message, help });
  }
}

function expandAction(action: PolicyDocument['action'], report: Report): Action {
  if (action === 'suppress') return { type: 'block' };
  if (typeof action !== 'string') return action.type === 'suppress' ? { type: 'block' } : action;
  const expanded = { type: action };
  for (const { path } of validateActionMap(expanded)) {
    report({
      code: 'missing-field',
      path: ['action'],
      message: `the ${action} action needs the option "${path[0]}"`,
      help: `write action: { type: ${action}, ${path[0]}: ... }`,
    });
  }
  return expanded as Action;
}
