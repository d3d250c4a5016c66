import { Type } from '@sinclair/typebox';
import { LIMITS } from '../limits.ts';
import { documentName, fields, oneOf } from '../validation/fields.ts';
import { durationField } from './outbound.ts';

export const GROUP_DEFAULTS = { wait: '30s', maxSize: 100 } as const;

const expression = (description: string) => Type.String({ minLength: 1, description });

/** The actions that only the dispatch entry point has. */
export const DISPATCH_ACTION_SCHEMAS = {
  reroute: fields({
    type: oneOf(['reroute'], { description: 'Send it through another provider.' }),
    provider: documentName('The Provider to send it through.'),
  }),
  group: fields({
    type: oneOf(['group'], { description: 'Collect it with others, to be sent as one message.' }),
    by: Type.Array(expression('A CEL expression that gives a string, a number or a bool.'), {
      minItems: 1,
      maxItems: 20,
      description: 'Actions for which all of these are equal form a group.',
    }),
    wait: Type.Optional(durationField('How long a group collects. By default, 30s.')),
    template: Type.Optional(documentName("A Template for the group's one message.")),
    maxSize: Type.Optional(
      Type.Integer({
        minimum: 1,
        maximum: LIMITS.groupSize,
        default: GROUP_DEFAULTS.maxSize,
        description: 'A group of this size is sent at once.',
      }),
    ),
  }),
  workflow: fields({
    type: oneOf(['workflow'], { description: 'Start a workflow in place of sending it.' }),
    workflow: documentName('The Workflow to start.'),
  }),
  delay: fields({
    type: oneOf(['delay'], { description: 'Send it later, and go on.' }),
    for: Type.Optional(durationField('How long after its arrival it is sent.')),
    until: Type.Optional(
      Type.String({ description: 'The time of day at which it is sent, such as 07:00.' }),
    ),
    timezone: Type.Optional(
      Type.String({ description: 'Where until is meant, such as Europe/Berlin.' }),
    ),
  }),
  deduplicate: fields({
    type: oneOf(['deduplicate'], { description: 'Drop a repeat. The first one goes on.' }),
    window: durationField('For how long after the first one another is a repeat.'),
    key: Type.Optional(
      expression('CEL that is equal for repeats. By default the dedupKey, or else the content.'),
    ),
  }),
  throttle: fields({
    type: oneOf(['throttle'], { description: 'Refuse what is over a limit. The rest goes on.' }),
    limit: Type.Integer({
      minimum: 0,
      maximum: 1_000_000_000,
      description: 'The actions that may go on in one window.',
    }),
    window: durationField('The time that the limit is for, from the first action.'),
    key: Type.Optional(expression('CEL that says whose limit it is. By default, the tenant.')),
  }),
  track: fields({
    type: oneOf(['track'], { description: 'Open an event, and go on.' }),
    stateMachine: documentName('The StateMachine that the event follows.'),
    key: Type.Optional(
      expression('CEL that names the event. By default the dedupKey, or else the id.'),
    ),
  }),
};
