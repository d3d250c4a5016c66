import { isObject, type Path } from '../../base/json.ts';
import { quote, suggest } from '../../base/text.ts';
import { LIMITS } from '../../model/limits.ts';
import { checkLiquid } from '../../model/notifications/liquid/check.ts';
import { dialect, isTemplate } from '../../model/notifications/liquid/dialect.ts';
import {
  type CompiledStep,
  type CompiledWorkflow,
  workflowVariables,
} from '../../model/notifications/workflow.ts';
import { declarationOf, type VariableTypes } from '../../model/policy/variables.ts';
import {
  DEFAULT_WORKFLOW_TIMEOUT,
  type StepDocument,
  type WorkflowDocument,
} from '../../model/schema/workflow.ts';
import { ConditionCompiler } from '../conditions/conditions.ts';
import { checkDuration } from '../field-values.ts';
import type { Report, ValidFields } from '../finding.ts';

const SEND_FIELDS = ['provider', 'actionType', 'payload', 'attachments', 'retryFor'] as const;

export function compileWorkflow(
  document: ValidFields<WorkflowDocument>,
  report: Report,
): CompiledWorkflow {
  const { name, description, timeout = DEFAULT_WORKFLOW_TIMEOUT, steps = [] } = document;
  checkDuration(timeout, { maxMs: LIMITS.workflowTimeoutMs }, ['timeout'], report);
  const variables = workflowVariables(steps);
  const compiled = steps.map((step, at) =>
    compileStep(step, variables, (found) =>
      report({ ...found, path: ['steps', at, ...found.path] }),
    ),
  );
  return { name, description, timeout, steps: compiled };
}

function compileStep(step: StepDocument, variables: VariableTypes, report: Report): CompiledStep {
  checkForm(step, report);
  const retryRange = { minMs: 0, maxMs: LIMITS.workflowTimeoutMs };
  checkDuration(step.retryFor, retryRange, ['retryFor'], report);
  const problems = checkLiquid(step.payload, Object.keys(variables), ['payload']);
  for (const problem of problems) report(problem);
  if (problems.length === 0) checkFieldsRead(step.payload, variables, ['payload'], report);
  const conditions = new ConditionCompiler(variables, report);
  const branches = step.branches?.map(({ when, goto }, at) => ({
    when: conditions.compile(when, ['branches', at, 'when']),
    goto,
  }));
  return { ...step, branches };
}

function checkForm(step: StepDocument, report: Report): void {
  if (step.workflow === undefined) {
    if (step.provider !== undefined) return;
    const message = `the step ${quote(step.name)} does nothing`;
    report({ code: 'missing-field', path: ['name'], message, help: 'add provider or workflow' });
    return;
  }
  for (const field of SEND_FIELDS.filter((name) => step[name] !== undefined)) {
    const message = `a step that runs a workflow has no ${field}`;
    report({ code: 'invalid-value', path: [field], message, help: `remove ${field} or workflow` });
  }
}

/** Finds a misspelt step or field in a template, as the type checker does in a condition. */
function checkFieldsRead(
  value: unknown,
  variables: VariableTypes,
  path: Path,
  report: Report,
): void {
  if (Array.isArray(value) || isObject(value)) {
    for (const [key, item] of Object.entries(value)) {
      checkFieldsRead(item, variables, [...path, Array.isArray(value) ? Number(key) : key], report);
    }
  }
  if (typeof value !== 'string' || !isTemplate(value)) return;
  for (const read of dialect().liquid.globalVariableSegmentsSync(value, { partials: false })) {
    const { depth, expected } = declarationOf(variables, read.map(String));
    const name = read[depth];
    if (!expected || typeof name !== 'string') continue;
    const start = value.indexOf(name);
    report({
      code: 'unknown-variable',
      path,
      message: `${read.slice(0, depth).join('.')} has no ${quote(name)}`,
      help: suggest(name, expected, `it has ${expected.join(', ')}`),
      ...(start >= 0 && { span: { start, end: start + name.length } }),
    });
  }
}
