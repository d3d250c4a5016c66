import { type Static, Type } from '@sinclair/typebox';
import type { JsonObject } from '../../base/json.ts';
import { conditional, documentName, fields, oneOf, taggedUnion } from '../validation/fields.ts';
import { DISPATCH_ACTION_SCHEMAS } from './dispatch-actions.ts';
import { GATEWAY_ACTION_SCHEMAS } from './gateway-policy.ts';
import { durationField } from './outbound.ts';

export const ACTION_SCHEMAS = {
  allow: fields({
    type: oneOf(['allow'], { description: 'Stop here, keeping the decision reached so far.' }),
  }),
  warn: fields({
    type: oneOf(['warn'], { description: 'Let the call through, and report the violation.' }),
  }),
  block: fields({ type: oneOf(['block'], { description: 'Refuse the call.' }) }),
  mask: fields({
    type: oneOf(['mask'], { description: 'Replace what a pii check found with placeholders.' }),
  }),
  require_approval: fields({
    type: oneOf(['require_approval'], { description: 'Hold the call until a person decides.' }),
    timeout: Type.Optional(durationField('How long it may wait, from 1ms to 30d. By default, 1h.')),
    notify: Type.Optional(documentName('The Provider that tells the approvers.')),
  }),
  modify: fields({
    type: oneOf(['modify'], { description: 'Change the call. Later policies see the change.' }),
    set: Type.Unsafe<JsonObject>({
      type: 'object',
      minProperties: 1,
      description:
        'On dispatch, merged into the payload. On the gateway, `headers` and `body`. ' +
        'Elsewhere, a new input or output, or metadata to merge.',
    }),
  }),
  ...DISPATCH_ACTION_SCHEMAS,
  ...GATEWAY_ACTION_SCHEMAS,
};

/** The `set` of a `modify` action on an agent call. */
export const CallChangesSchema = fields({
  input: Type.Optional(Type.String({ description: 'Replaces the input.' })),
  output: Type.Optional(Type.String({ description: 'Replaces the output.' })),
  metadata: Type.Optional(
    Type.Unsafe<JsonObject>({ type: 'object', description: 'Merged into the metadata.' }),
  ),
});
export type CallChanges = Static<typeof CallChangesSchema>;

const DESCRIPTION = 'What happens on a violation: a name, or a map with `type` and options.';
const SPELLINGS = {
  ...ACTION_SCHEMAS,
  suppress: fields({ type: oneOf(['suppress'], { description: 'Another spelling of block.' }) }),
};
export const ActionMapSchema = taggedUnion('type', SPELLINGS, DESCRIPTION);

export type WrittenAction = Static<typeof ActionMapSchema>;
export type Action = Exclude<WrittenAction, { type: 'suppress' }>;
export type ActionType = Action['type'];
export type ActionOf<Name extends ActionType> = Extract<Action, { type: Name }>;

export const ACTION_TYPES = Object.keys(ACTION_SCHEMAS) as ActionType[];

export const ActionSchema = Type.Unsafe<WrittenAction | WrittenAction['type']>({
  type: ['string', 'object'],
  description: DESCRIPTION,
  allOf: [
    conditional({ type: 'string' }, { enum: Object.keys(SPELLINGS) }),
    conditional({ type: 'object' }, ActionMapSchema),
  ],
});
