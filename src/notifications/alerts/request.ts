import { type Static, Type } from '@sinclair/typebox';
import { isObject, type JsonObject, nestsDeeperThan, type Path } from '../../base/json.ts';
import { parseTimestamp } from '../../base/timestamp.ts';
import { LIMITS } from '../../model/limits.ts';
import { ALERT_LEVELS, ALERT_LIMITS, type AlertReport } from '../../model/notifications/alert.ts';
import { fields, oneOf } from '../../model/validation/fields.ts';
import { withoutNulls } from '../../model/validation/optional-nulls.ts';
import {
  type SchemaProblem,
  validationError,
  validatorFor,
} from '../../model/validation/validate.ts';

const name = (description: string, minLength = 0) =>
  Type.String({ minLength, maxLength: ALERT_LIMITS.nameCharacters, description });

export const TenantField = Type.Optional(
  Type.String({
    minLength: 1,
    maxLength: LIMITS.tenantCharacters,
    pattern: '^[^\\u0000-\\u001f\\u007f]*$',
    patternErrorMessage: 'leave out line breaks and other control characters',
    description: 'By default, the only tenant of the key, or else "default".',
  }),
);

const ReportSchema = fields({
  id: Type.Optional(name('An id that has been seen is not counted again.', 1)),
  time: Type.Optional(name('When it happened, in RFC 3339. It does not affect aggregation.')),
  level: oneOf(ALERT_LEVELS),
  title: Type.String({ minLength: 1 }),
  message: Type.Optional(Type.String()),
  stack: Type.Optional(Type.String()),
  fields: Type.Optional(Type.Unsafe<JsonObject>({ type: 'object', additionalProperties: true })),
  tags: Type.Optional(Type.Array(name('It may choose a route.'), { maxItems: ALERT_LIMITS.tags })),
  service: Type.Optional(name('The application that it comes from.')),
  environment: Type.Optional(name('Such as production.')),
});

const SingleSchema = fields({ ...ReportSchema.properties, tenant: TenantField });
const BatchSchema = fields({
  alerts: Type.Array(ReportSchema, { maxItems: ALERT_LIMITS.batch }),
  tenant: TenantField,
});

export const AlertRequestSchema = Type.Union([SingleSchema, BatchSchema], {
  description: 'One alert, or a batch.',
});

const [validateSingle, validateBatch] = [validatorFor(SingleSchema), validatorFor(BatchSchema)];

function* problemsOf({ time, fields: values }: AlertReport, at: Path): Generator<SchemaProblem> {
  if (time !== undefined && parseTimestamp(time) === undefined) {
    const help = 'write it with its zone, such as 2026-03-01T09:00:00Z';
    yield {
      code: 'invalid-value',
      path: [...at, 'time'],
      message: 'time is not a valid timestamp',
      help,
    };
  }
  if (values && nestsDeeperThan(values, LIMITS.nesting)) {
    const message = `fields is nested deeper than the limit of ${LIMITS.nesting} levels`;
    yield { code: 'limit-exceeded', path: [...at, 'fields'], message, help: 'send less' };
  }
}

function batchWithoutNulls(sent: Record<string, unknown>): unknown {
  const { alerts } = sent;
  const each = Array.isArray(alerts)
    ? alerts.map((one) => withoutNulls(ReportSchema, one))
    : alerts;
  return withoutNulls(BatchSchema, { ...sent, alerts: each });
}

export function readAlertRequest(sent: unknown): Static<typeof BatchSchema> {
  const isBatch = isObject(sent) && Object.hasOwn(sent, 'alerts');
  const body = isBatch ? batchWithoutNulls(sent) : withoutNulls(SingleSchema, sent);
  const wrongShapes = isBatch ? validateBatch(body) : validateSingle(body);
  if (wrongShapes.length > 0) throw validationError(wrongShapes);
  const single = body as Static<typeof SingleSchema>;
  const batch = isBatch ? (body as Static<typeof BatchSchema>) : { ...single, alerts: [single] };
  const problems = batch.alerts.flatMap((one, at) => [
    ...problemsOf(one, isBatch ? ['alerts', at] : []),
  ]);
  if (problems.length > 0) throw validationError(problems);
  return batch;
}
