import { type Static, type TUnsafe, Type } from '@sinclair/typebox';
import type { JsonObject } from '../../base/json.ts';
import { LIMITS } from '../limits.ts';
import { documentName, fields, header } from '../validation/fields.ts';
import { CONDITION_DEFINITIONS, condition } from './condition.ts';
import { durationField } from './outbound.ts';

export const DEFAULT_WORKFLOW_TIMEOUT = '1d';

function stepName(description: string): TUnsafe<string> {
  return Type.Unsafe<string>({
    type: 'string',
    description,
    pattern: '^[a-z0-9][a-z0-9_-]*$',
    patternErrorMessage: 'use lower-case letters, digits, "-" and "_"',
    maxLength: 100,
  });
}

export const BranchSchema = fields({
  when: condition('Sees origin, result and steps.'),
  goto: stepName('The step to go on with, or end.'),
});

export const StepSchema = fields({
  name: stepName('Unique within the workflow.'),
  provider: Type.Optional(documentName('The Provider to send through.')),
  actionType: Type.Optional(
    Type.String({
      minLength: 1,
      maxLength: LIMITS.dispatchNameCharacters,
      description: "What policies see as action.type. By default, the step's name.",
    }),
  ),
  payload: Type.Optional(
    Type.Unsafe<JsonObject>({
      type: 'object',
      description: "Every string in it is Liquid. By default, the origin's payload.",
    }),
  ),
  attachments: Type.Optional(
    Type.Boolean({ default: false, description: "Sends the origin's attachments too." }),
  ),
  retryFor: Type.Optional(
    durationField('How long a failing send is retried. By default 30s, with branches or next.'),
  ),
  workflow: Type.Optional(documentName('A Workflow to run, in place of a send.')),
  branches: Type.Optional(
    Type.Array(BranchSchema, {
      minItems: 1,
      maxItems: LIMITS.stepBranches,
      description: 'The first that holds decides what follows.',
    }),
  ),
  next: Type.Optional(
    stepName('The step that follows if no branch holds, even after a failure; or end.'),
  ),
});

export const WorkflowSchema = fields(
  {
    ...header('Workflow'),
    timeout: Type.Optional(
      durationField('No step is begun or retried after this. By default, 1d.'),
    ),
    steps: Type.Array(StepSchema, {
      minItems: 1,
      maxItems: LIMITS.workflowSteps,
      description: 'A run begins with the first.',
    }),
  },
  { description: 'Sends that follow one another.', definitions: CONDITION_DEFINITIONS },
);

export type StepDocument = Static<typeof StepSchema>;
export type WorkflowDocument = Static<typeof WorkflowSchema>;
