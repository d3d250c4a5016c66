import { type Static, type TString, Type } from '@sinclair/typebox';
import { DURATION_PATTERN } from '../../base/duration.ts';
import type { JsonObject } from '../../base/json.ts';
import { LIMITS } from '../limits.ts';
import { documentName, fields, header } from '../validation/fields.ts';

export const DEFAULT_CATCH_UP = '1h';

const label = (description: string): TString =>
  Type.String({ minLength: 1, maxLength: LIMITS.tenantCharacters, description });

const map = (description: string) => Type.Unsafe<JsonObject>({ type: 'object', description });

const ScheduledActionSchema = fields(
  {
    namespace: label('The namespace of the dispatch.'),
    tenant: label('Whose dispatch it is.'),
    provider: documentName('The Provider that sends it.'),
    actionType: label('What kind of action it is.'),
    payload: Type.Optional(map('What is sent. By default, an empty map.')),
    metadata: Type.Optional(map('For policies, templates and routes.')),
    dedupKey: Type.Optional(label('For a deduplicate policy.')),
    template: Type.Optional(documentName('The Template that builds the payload.')),
  },
  { description: 'What each tick dispatches.' },
);

export const ScheduleSchema = fields(
  {
    ...header('Schedule'),
    cron: Type.String({
      maxLength: 500,
      description: 'Minute, hour, day of month, month and weekday; seconds may come first.',
    }),
    timezone: Type.Optional(
      Type.String({ default: 'UTC', description: 'An IANA name, such as Europe/Berlin.' }),
    ),
    catchUp: Type.Optional(
      Type.String({
        default: DEFAULT_CATCH_UP,
        pattern: DURATION_PATTERN.source,
        patternErrorMessage: 'write a number and a unit (ms, s, m, h or d), such as 1h',
        description: 'How late a tick may still fire, from 1m to 7d.',
      }),
    ),
    action: ScheduledActionSchema,
  },
  { description: 'Dispatches an action at set times, once across all nodes.' },
);

export type ScheduleDocument = Static<typeof ScheduleSchema>;

export type CompiledSchedule = Omit<ScheduleDocument, 'apiVersion' | 'kind'> &
  Required<Pick<ScheduleDocument, 'timezone' | 'catchUp'>>;
