import { type Static, Type } from '@sinclair/typebox';
import { stringifyExactJson } from '../../base/exact-json.ts';
import { isObject, type JsonObject, nestsDeeperThan, type Path } from '../../base/json.ts';
import { formatBytes } from '../../base/text.ts';
import { parseTimestamp } from '../../base/timestamp.ts';
import { LIMITS } from '../limits.ts';
import { fields } from '../validation/fields.ts';
import { withoutNulls } from '../validation/optional-nulls.ts';
import { type SchemaProblem, validatorFor } from '../validation/validate.ts';

const label = (description: string, maxLength: number = LIMITS.dispatchNameCharacters) =>
  Type.String({
    minLength: 1,
    maxLength,
    pattern: '^[^\\u0000-\\u001f\\u007f]*$',
    patternErrorMessage: 'leave out line breaks and other control characters',
    description,
  });

const map = (description: string) =>
  Type.Unsafe<JsonObject>({ type: 'object', additionalProperties: true, description });

/** `checkAttachments` judges their length and form. */
const fileText = (description: string) => Type.String({ description });

const AttachmentRequestSchema = fields({
  id: Type.Optional(fileText('How templates refer to it. By default, the file name.')),
  name: Type.Optional(fileText('A name for people. By default, the file name.')),
  filename: fileText('The name of the file.'),
  contentType: fileText('Its media type. Also spelled content_type.'),
  dataBase64: Type.String({ description: 'Its content. Also spelled data_base64.' }),
});

export const DispatchRequestSchema = fields(
  {
    id: Type.Optional(label('The same id again gives the first outcome. By default, a new one.')),
    namespace: label('The application or team that it comes from.'),
    tenant: label('The tenant that it is sent for.', LIMITS.tenantCharacters),
    provider: label('The name of the Provider to send it through.'),
    actionType: label('What it does, such as send_email. Also spelled action_type.'),
    payload: map('What the provider is given.'),
    metadata: Type.Optional(map('Anything else that policies and routes read.')),
    dedupKey: Type.Optional(
      Type.String({
        minLength: 1,
        maxLength: LIMITS.dedupKeyCharacters,
        description: 'Actions with the same key are repeats. Also spelled dedup_key.',
      }),
    ),
    template: Type.Optional(label('The name of the Template that fills in the payload.')),
    attachments: Type.Optional(Type.Array(AttachmentRequestSchema, { description: 'Files.' })),
    createdAt: Type.Optional(
      Type.String({
        maxLength: 64,
        description: 'When it happened, in RFC 3339. It moves no window. Also spelled created_at.',
      }),
    ),
  },
  { title: 'DispatchRequest', description: 'An action to decide and send.' },
);

export type DispatchRequest = Static<typeof DispatchRequestSchema>;

const validateShape = validatorFor(DispatchRequestSchema);

type Spellings = readonly (readonly [snakeCase: string, camelCase: string])[];

const REQUEST_SPELLINGS: Spellings = [
  ['action_type', 'actionType'],
  ['dedup_key', 'dedupKey'],
  ['created_at', 'createdAt'],
];
const ATTACHMENT_SPELLINGS: Spellings = [
  ['content_type', 'contentType'],
  ['data_base64', 'dataBase64'],
];

/** Gives the request in camelCase, which means something only if there is no problem. */
export function readDispatchRequest(sent: unknown): {
  request: DispatchRequest;
  problems: SchemaProblem[];
} {
  const problems: SchemaProblem[] = [];
  let value = withoutNulls(DispatchRequestSchema, respelled(sent, REQUEST_SPELLINGS, [], problems));
  if (isObject(value) && Array.isArray(value.attachments)) {
    const attachments = value.attachments.map((one, at) =>
      withoutNulls(
        AttachmentRequestSchema,
        respelled(one, ATTACHMENT_SPELLINGS, ['attachments', at], problems),
      ),
    );
    value = { ...value, attachments };
  }
  problems.push(...validateShape(value));
  const request = value as DispatchRequest;
  return { request, problems: problems.length > 0 ? problems : [...valueProblemsOf(request)] };
}

function respelled(
  value: unknown,
  spellings: Spellings,
  path: Path,
  problems: SchemaProblem[],
): unknown {
  if (!isObject(value)) return value;
  let map = value;
  for (const [other, name] of spellings) {
    if (!Object.hasOwn(map, other)) continue;
    const { [other]: given, ...rest } = map;
    const own = rest[name] ?? null;
    if (own !== null && given !== null) {
      const message = `${name} and ${other} are the same field`;
      problems.push({ code: 'invalid-value', path: [...path, other], message, help: 'send one' });
    }
    map = { ...rest, [name]: own ?? given };
  }
  return map;
}

function* valueProblemsOf(request: DispatchRequest): Generator<SchemaProblem> {
  for (const field of ['payload', 'metadata'] as const) {
    const passed = limitPassedBy(request[field]);
    if (!passed) continue;
    const help = 'send less, or send it as an attachment';
    yield { code: 'limit-exceeded', path: [field], message: `${field} is ${passed}`, help };
  }
  if (request.createdAt !== undefined && parseTimestamp(request.createdAt) === undefined) {
    const help = 'write it with its zone, such as 2026-03-01T09:00:00Z';
    yield { code: 'invalid-value', path: ['createdAt'], message: 'createdAt is not a time', help };
  }
}

function limitPassedBy(value: JsonObject | undefined): string | undefined {
  if (value === undefined) return undefined;
  // The request itself is the first level.
  if (nestsDeeperThan(value, LIMITS.nesting - 1)) {
    return `nested deeper than the limit of ${LIMITS.nesting} levels`;
  }
  if (Buffer.byteLength(stringifyExactJson(value)) <= LIMITS.dispatchPayloadBytes) return undefined;
  return `larger than the limit of ${formatBytes(LIMITS.dispatchPayloadBytes)}`;
}
