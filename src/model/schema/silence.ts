import { type Static, Type } from '@sinclair/typebox';
import { fields, header, oneOf, optionalText } from '../validation/fields.ts';
import { CONDITION_DEFINITIONS, condition } from './condition.ts';

/** In the order of `Date.getUTCDay`. */
export const WEEKDAYS = ['sun', 'mon', 'tue', 'wed', 'thu', 'fri', 'sat'] as const;

const TIME_OF_DAY = /^([01]\d|2[0-3]):([0-5]\d)$/;

/** The minutes since midnight in `22:30`; undefined for anything else. */
export function parseTimeOfDay(text: string | undefined): number | undefined {
  const match = TIME_OF_DAY.exec(text ?? '');
  return match ? Number(match[1]) * 60 + Number(match[2]) : undefined;
}

export const SilenceSchema = fields(
  {
    ...header('Silence'),
    when: Type.Optional(condition('The actions that it silences. By default, all.')),
    from: optionalText('When it starts: a time in RFC 3339, or a time of day such as 22:00.'),
    until: optionalText('When it is over: a time in RFC 3339, or a time of day such as 07:00.'),
    days: Type.Optional(
      Type.Array(oneOf(WEEKDAYS), {
        minItems: 1,
        uniqueItems: true,
        description: 'The days on which a recurring silence starts. By default, every day.',
      }),
    ),
    timezone: optionalText('Where the days and times of day are meant, such as Europe/Berlin.'),
  },
  {
    description: 'A time in which matching actions are not sent.',
    definitions: CONDITION_DEFINITIONS,
  },
);

export type SilenceDocument = Static<typeof SilenceSchema>;
