import { type Static, Type } from '@sinclair/typebox';
import { ALERT_LEVELS } from '../notifications/alert.ts';
import { fields, oneOf } from '../validation/fields.ts';
import { durationField } from './outbound.ts';

const NormalizerSchema = fields(
  {
    pattern: Type.String({ minLength: 1, maxLength: 1000, description: 'In RE2 syntax.' }),
    replacement: Type.Optional(
      Type.String({ maxLength: 20, default: '#', description: 'Plain text in place of a match.' }),
    ),
  },
  { description: 'Takes something out of the text before it is fingerprinted.' },
);

const TuningSchema = Type.Partial(
  Type.Object({
    levels: Type.Array(oneOf(ALERT_LEVELS), {
      uniqueItems: true,
      description: 'The levels that are sent. By default, all.',
    }),
    rampThreshold: Type.Integer({
      minimum: 1,
      maximum: 1_000_000,
      description: 'The last count that may get a ramp message. By default, 64.',
    }),
    sustainedRate: Type.Number({
      exclusiveMinimum: 0,
      description: 'Alerts a second, over a minute, that end the ramp early. By default, 0.5.',
    }),
    digestInterval: durationField('The time between digests. By default, 15m.'),
    resolveAfter: durationField('How long an alert is quiet before it resolves. By default, 2m.'),
    resolveOneOffs: Type.Boolean({
      description:
        'If false, an alert that occurred once is resolved only where that closes an incident. By default, true.',
    }),
    staleAfter: durationField(
      "How long one of Alertmanager's stays live with no word from it. By default, 48h.",
    ),
    stackDepth: Type.Integer({
      minimum: 0,
      maximum: 50,
      description: 'How many stack frames are a part of the fingerprint. By default, 3.',
    }),
    normalizers: Type.Array(NormalizerSchema, {
      maxItems: 20,
      description: 'Rules that run before the built-in ones.',
    }),
  }),
);

export const AlertSettingsSchema = fields(
  {
    providers: Type.Array(Type.String({ description: 'The name of a Provider.' }), {
      minItems: 1,
      maxItems: 10,
      uniqueItems: true,
      description: 'Each of them gets every message.',
    }),
    groupAlertmanager: Type.Optional(
      Type.Boolean({
        description: "If true, each of Alertmanager's groups is one alert. By default, false.",
      }),
    ),
    ...TuningSchema.properties,
    environments: Type.Optional(
      Type.Unsafe<Readonly<Record<string, AlertTuning>>>({
        type: 'object',
        maxProperties: 100,
        additionalProperties: fields(TuningSchema.properties, {
          description: 'Each field replaces the general one.',
        }),
        description: 'Levels and tuning by the `environment` of an alert.',
      }),
    ),
  },
  { description: 'Where alerts go, and how they are aggregated.' },
);

export type AlertTuning = Static<typeof TuningSchema>;
export type AlertSettings = Static<typeof AlertSettingsSchema>;

/** Whether the settings have a field that a node of snapshot format 3 does not know. */
export function usesNewAlertSettings(alerts: AlertSettings | undefined): boolean {
  const tunings = [alerts, ...Object.values(alerts?.environments ?? {})];
  return (
    alerts?.groupAlertmanager !== undefined ||
    tunings.some((tuning) => tuning?.resolveOneOffs !== undefined)
  );
}
