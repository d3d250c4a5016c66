import { type Static, Type } from '@sinclair/typebox';
import type { FastifyInstance } from 'fastify';
import { invalidField } from '../../base/errors.ts';
import type { JsonObject } from '../../base/json.ts';
import { formatTimestamp, parseTimestamp } from '../../base/timestamp.ts';
import { assertValidExchange } from '../../engine/offline/gateway.ts';
import { type WrittenTest, writeTest } from '../../engine/offline/test-document.ts';
import { withContext } from '../../model/agents/agent-call.ts';
import { type CannedReviews, REVIEW_OUTCOMES } from '../../model/guardrails/moderation.ts';
import type { EnforceRequest } from '../../model/policy/request.ts';
import { ENTRY_POINTS } from '../../model/schema/policy.ts';
import { fields, oneOf, optionalText } from '../../model/validation/fields.ts';
import { AccessRefusal, assertTenant, type Caller, isOperator } from '../access/caller.ts';
import { errorResponses } from '../error-response.ts';
import { runningEngine } from '../running-engine.ts';
import type { NodeServices } from '../services.ts';
import { ENFORCE_BODY_LIMIT } from './enforce.ts';

const names = (description: string) => Type.Optional(Type.Array(Type.String(), { description }));

const BodySchema = fields({
  entry: oneOf(ENTRY_POINTS, { description: 'The entry point.' }),
  request: Type.Unsafe<JsonObject>({ type: 'object', description: 'As a test spells it.' }),
  now: optionalText('The time of the case, in RFC 3339. By default, the present.'),
  observed: Type.Optional(
    fields(
      {
        outcome: Type.String({ description: 'Its `outcome`, or else its `decision`.' }),
        violated: names('The violated policies, those in shadow mode too.'),
        faulted: names('The policies that faulted.'),
      },
      { description: 'What came of the request. Canned answers are chosen to match it.' },
    ),
  ),
  reviews: Type.Optional(
    Type.Unsafe<CannedReviews>({
      type: 'object',
      additionalProperties: oneOf(REVIEW_OUTCOMES),
      description: 'How the review of each policy of a moderation ended.',
    }),
  ),
});

type Body = Static<typeof BodySchema>;

const SCHEMA = {
  operationId: 'writeTestCase',
  summary: 'Write a request as a Test that passes on the running policies',
  body: BodySchema,
  response: {
    200: fields(
      {
        yaml: Type.String({ description: 'A Test document with one case.' }),
        outcome: Type.String({ description: 'What comes of the case.' }),
        differs: Type.Boolean({ description: 'The outcome or the violations are not `observed`.' }),
      },
      { description: 'The test. Nothing was counted, stored or called.' },
    ),
    ...errorResponses('NO_SNAPSHOT'),
  },
};

/** The request under the limits of the key, as in a dry run. */
function requestFor(caller: Caller, { entry, request }: Body): object {
  if (entry === 'gateway') {
    // The test names every policy that matched, and the scopes that any API asks for.
    const refusal = 'a test of the gateway needs a key with the role auditor for all tenants';
    if (!isOperator(caller)) throw new AccessRefusal('role', refusal);
    assertValidExchange(request);
    return request;
  }
  const field = entry === 'dispatch' ? 'tenant' : 'orgId';
  assertTenant(caller, request[field], field);
  return entry === 'enforce' ? withContext(request as EnforceRequest, caller.context) : request;
}

export function registerTestCaseRoute(
  app: FastifyInstance,
  { services: { clock } }: { readonly services: NodeServices },
): void {
  app.post<{ Body: Body }>(
    '/v1/test-cases',
    { schema: SCHEMA, config: { roles: ['client', 'auditor'], body: ENFORCE_BODY_LIMIT } },
    (request): Promise<WrittenTest> => {
      const { body, caller } = request;
      const engine = runningEngine(request);
      const timeMs = body.now === undefined ? clock() : parseTimestamp(body.now);
      // A zone can move a time out of the years that RFC 3339 can spell.
      if (timeMs === undefined || parseTimestamp(formatTimestamp(timeMs)) === undefined) {
        throw invalidField('now', 'now must be a time with its zone, such as 2026-03-01T09:00:00Z');
      }
      return writeTest(engine, { ...body, request: requestFor(caller, body), timeMs });
    },
  );
}
