// The parts of compiling a Policy: its check, its action and its gateway fields, and the checks
// that span policies, such as prerequisites, scopes and duplicates.

import type { VariableTypes } from '../../model/policy/variables.ts';
import type { Check, CheckOf } from '../../model/schema/checks.ts';
import { DEFAULT_INJECTION_THRESHOLD } from '../../model/schema/injection.ts';
import type { CompiledCheck, CompiledCheckOf } from '../../model/snapshot/snapshot.ts';
import type { ConditionCompiler } from '../conditions/conditions.ts';
import type { Report } from '../finding.ts';
import { compileOauth } from './gateway.ts';
import { compileRateLimit, compileSpend } from './limit-checks.ts';
import { compilePiiCheck } from './pii.ts';
import { checkTextFields } from './text-fields.ts';

export interface CheckCompileContext {
  readonly conditions: ConditionCompiler;
  readonly variables: VariableTypes;
  readonly report: Report;
}

type CheckCompiler<Name extends Check['type']> = (
  check: CheckOf<Name>,
  context: CheckCompileContext,
) => CompiledCheckOf<Name>;

/** A check that is not listed goes into the snapshot as it is written. */
const CHECK_COMPILERS: { [Name in Check['type']]?: CheckCompiler<Name> } = {
  expression: ({ type, expression }, { conditions }) => ({
    type,
    expression: conditions.compile(expression, ['check', 'expression']),
  }),

  pii: (check, { variables, report }) => compilePiiCheck(check, variables, report),
  injection: (check, { variables, report }) => {
    checkTextFields(check.fields, variables, report);
    return { threshold: DEFAULT_INJECTION_THRESHOLD, ...check };
  },
  oauth: (check, { report }) => compileOauth(check, report),
  rate_limit: compileRateLimit,
  spend: compileSpend,

  tools: (check, { report }) => {
    if (!check.allow && !check.deny?.length) {
      const help = 'list tools under allow or deny; allow: [] forbids every tool';
      report({
        code: 'missing-field',
        path: ['check'],
        message: 'the check forbids no tool',
        help,
      });
    }
    return check;
  },
};

export function compileCheck(check: Check, context: CheckCompileContext): CompiledCheck {
  const compile = CHECK_COMPILERS[check.type] as CheckCompiler<Check['type']> | undefined;
  return compile ? compile(check, context) : (check as CompiledCheck);
}
