import { Type } from '@sinclair/typebox';
import { DURATION_PATTERN } from '../../base/duration.ts';
import { fields, oneOf } from '../validation/fields.ts';

const MAX_CALLS = 1_000_000_000;

const key = Type.Optional(
  Type.String({
    minLength: 1,
    description:
      'A CEL expression that says whose counter a call uses: a string, a number, a bool or a ' +
      'list of them. By default, each orgId has one, and on the gateway each subscription.',
  }),
);

export const RateLimitCheckSchema = fields({
  type: oneOf(['rate_limit'], { description: 'Violated when the allowed calls are used up.' }),
  limit: Type.Integer({
    minimum: 0,
    maximum: MAX_CALLS,
    description: 'The calls that become available, evenly, over each window.',
  }),
  window: Type.String({
    pattern: DURATION_PATTERN.source,
    patternErrorMessage: 'use a duration such as 1s, 5m, 1h or 30d',
    description: 'The time that the limit is for.',
  }),
  burst: Type.Optional(
    Type.Integer({
      minimum: 1,
      maximum: MAX_CALLS,
      description: 'The most calls that can be made at once. By default, the limit.',
    }),
  ),
  key,
});

export const SpendCheckSchema = fields({
  type: oneOf(['spend'], { description: "Violated when this call's cost would pass the limit." }),
  limit: Type.Number({ minimum: 0, description: 'The most that may be spent in one window.' }),
  window: Type.String({
    pattern: `${DURATION_PATTERN.source}|^(day|week|month)$`,
    patternErrorMessage: 'use a duration such as 1h or 30d, or one of day, week and month',
    description: 'A duration from the first call, or the calendar day, week or month in UTC.',
  }),
  key,
});
