import { DEFAULT_APPROVAL_TIMEOUT } from '../../model/guardrails/approval.ts';
import { LIMITS } from '../../model/limits.ts';
import { type Action, CallChangesSchema } from '../../model/schema/actions.ts';
import { GROUP_DEFAULTS } from '../../model/schema/dispatch-actions.ts';
import type { EntryPoint } from '../../model/schema/policy.ts';
import type { CompiledAction, CompiledCondition } from '../../model/snapshot/snapshot.ts';
import { validatorFor } from '../../model/validation/validate.ts';
import type { ConditionCompiler } from '../conditions/conditions.ts';
import { checkDuration } from '../field-values.ts';
import type { Report } from '../finding.ts';
import { checkDelay } from './delay.ts';
import { compileMessageChanges, compileRespond } from './gateway.ts';
import { checkWindow } from './limit-checks.ts';

interface Context {
  readonly appliesTo: readonly EntryPoint[];
  readonly conditions: ConditionCompiler;
  readonly report: Report;
}

const validateCallChanges = validatorFor(CallChangesSchema);

/** Fills in an action's defaults, and checks what its schema cannot. */
export function compileAction(action: Action, context: Context): CompiledAction {
  const { conditions, report } = context;
  const keyOf = ({ key }: { readonly key?: string }): CompiledCondition | undefined =>
    key === undefined ? undefined : conditions.compileKey(key, ['action', 'key']);
  switch (action.type) {
    case 'require_approval': {
      const { timeout = DEFAULT_APPROVAL_TIMEOUT } = action;
      checkWait('timeout', timeout, report);
      return { ...action, timeout };
    }
    case 'group': {
      const { by = [], wait = GROUP_DEFAULTS.wait, maxSize = GROUP_DEFAULTS.maxSize } = action;
      checkWait('wait', wait, report);
      const keys = by.map((one, at) => conditions.compileKey(one, ['action', 'by', at]));
      return { ...action, by: keys, wait, maxSize };
    }
    case 'delay':
      checkDelay(action, report);
      return action;
    case 'deduplicate':
    case 'throttle':
      checkWindow(action.window, ['action', 'window'], report);
      return { ...action, key: keyOf(action) };
    case 'track':
      return { ...action, key: keyOf(action) };
    case 'cache':
      checkWait('ttl', action.ttl, report);
      return { ...action, shared: action.shared ?? false, key: keyOf(action) };
    case 'respond':
      return compileRespond(action, report);
    case 'modify':
      if (context.appliesTo.every((entry) => entry === 'gateway')) {
        return { ...action, set: compileMessageChanges(action.set ?? {}, report) };
      }
      checkChanges(action.set ?? {}, context);
      return action;
    default:
      return action;
  }
}

function checkWait(option: string, duration: string, report: Report): void {
  checkDuration(duration, { maxMs: LIMITS.approvalTimeoutMs }, ['action', option], report);
}

function checkChanges(set: object, { appliesTo, report }: Context): void {
  const path = ['action', 'set'];
  if (appliesTo.includes('gateway')) {
    const message = 'set changes headers and bodies on the gateway, and nowhere else';
    report({ code: 'invalid-value', path, message, help: 'write one policy for each entry point' });
  } else if (!appliesTo.includes('dispatch')) {
    for (const one of validateCallChanges(set)) report({ ...one, path: [...path, ...one.path] });
  } else if (appliesTo.length > 1) {
    const message = 'set changes the payload on dispatch, and the call on other entry points';
    report({ code: 'invalid-value', path, message, help: 'write one policy for each' });
  }
}
