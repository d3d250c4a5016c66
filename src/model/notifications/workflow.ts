import { ACTION_TYPE, type ObjectType, type VariableTypes } from '../policy/variables.ts';
import type { CompiledCondition } from '../schema/condition.ts';
import type { StepDocument } from '../schema/workflow.ts';

/** As a `goto` or `next`, it ends the workflow. */
export const END = 'end';

export interface CompiledStep extends Omit<StepDocument, 'branches'> {
  readonly branches?: readonly { readonly when: CompiledCondition; readonly goto: string }[];
}

export interface CompiledWorkflow {
  readonly name: string;
  readonly description?: string;
  /** A duration. */
  readonly timeout: string;
  readonly steps: readonly CompiledStep[];
}

const RESULT_TYPE = { fields: { success: 'bool', body: 'dyn' } } as const satisfies ObjectType;

/** What the conditions and templates of a workflow can read. */
export function workflowVariables(steps: readonly { readonly name: string }[]): VariableTypes {
  return {
    origin: { fields: { ...ACTION_TYPE.fields, actionType: 'string' } },
    result: RESULT_TYPE,
    steps: { fields: Object.fromEntries(steps.map(({ name }) => [name, RESULT_TYPE])) },
  };
}

/** Where a step that succeeds leads when no branch holds. */
export function nextStepOf(steps: readonly CompiledStep[], at: number): string {
  return steps[at]?.next ?? steps[at + 1]?.name ?? END;
}
