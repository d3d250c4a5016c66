import { type Static, Type } from '@sinclair/typebox';
import type { FastifyInstance } from 'fastify';
import { BylawError } from '../../base/errors.ts';
import { pluralize } from '../../base/text.ts';
import { isError } from '../../model/diagnostic.ts';
import { LIMITS } from '../../model/limits.ts';
import { fields } from '../../model/validation/fields.ts';
import { cycleEvents } from '../../runtime/audit/changes/cycles.ts';
import { concealVariables } from '../conceal-variables.ts';
import { errorResponses } from '../error-response.ts';
import { PAGE_PARAMETERS, type PageQuery, pageSchema } from '../paging.ts';
import { ListedPolicySchema, listPolicies } from '../policy-listing.ts';
import { runningEngine } from '../running-engine.ts';
import type { NodeServices } from '../services.ts';

const MAX_CAUSES = 100;

const DocumentsSchema = fields({
  documents: Type.Array(Type.Unknown(), {
    minItems: 1,
    maxItems: LIMITS.documents,
    description: 'Documents as JSON. Each replaces the running one of its kind and name.',
  }),
});

const FindingSchema = fields({
  document: Type.Optional(
    Type.Integer({ description: 'The position in `documents`, from 0. Absent for a running one.' }),
  ),
  field: Type.String({ description: 'The path inside that document.' }),
  code: Type.String(),
  message: Type.String(),
  help: Type.String(),
});

type Finding = Static<typeof FindingSchema>;

const LIST_SCHEMA = {
  operationId: 'listPolicies',
  summary: 'List the running policies',
  querystring: fields(PAGE_PARAMETERS),
  response: {
    200: pageSchema(ListedPolicySchema, 'Policies in evaluation order, disabled ones included.'),
    ...errorResponses('NO_SNAPSHOT'),
  },
};

const VALIDATE_SCHEMA = {
  operationId: 'validatePolicies',
  summary: 'Compile documents over the running set, changing nothing',
  body: DocumentsSchema,
  response: {
    200: fields(
      { valid: Type.Literal(true), warnings: Type.Array(FindingSchema) },
      { description: 'The documents compile.' },
    ),
    ...errorResponses('NO_SNAPSHOT'),
  },
};

export function registerPolicyRoutes(
  app: FastifyInstance,
  { services }: { readonly services: NodeServices },
): void {
  app.get<{ Querystring: PageQuery }>(
    '/v1/policies',
    { schema: LIST_SCHEMA, config: { roles: ['auditor'], allTenants: true } },
    (request) => listPolicies(runningEngine(request).snapshot, request.query),
  );

  app.post<{ Body: Static<typeof DocumentsSchema> }>(
    '/v1/policies/validate',
    // For admins only: findings can name running documents, and compiling is expensive.
    {
      schema: VALIDATE_SCHEMA,
      config: { roles: ['admin'], allTenants: true, body: { bytes: () => LIMITS.fileBytes } },
    },
    async (request) => {
      const { content } = runningEngine(request).snapshot;
      const { documents } = request.body;
      // Most nodes never compile anything.
      const { validateDocuments } = await import('../../compiler/validate-documents.ts');
      const problems = await validateDocuments(documents, content);
      const findings = concealVariables(problems, content, documents);
      const errors = findings.filter(isError);
      for (const event of cycleEvents(errors, request.caller.actor, 'validate')) {
        services.trail.recordLater(event);
      }
      if (errors.length > 0) throw refusal(errors, documents.length > 1);
      return { valid: true, warnings: findings.map(({ severity: _, ...warning }) => warning) };
    },
  );
}

/** The keys of `fields` are paths inside a document, so with several each cause names its own. */
function refusal(errors: readonly Finding[], nameDocuments: boolean): BylawError {
  const causes = new Map<string, string>();
  for (const { document, field, message, help } of errors.slice(0, MAX_CAUSES)) {
    const sent = document === undefined ? undefined : `documents[${document}]`;
    const key = sent ? field || sent : 'documents';
    const cause = `${sent && nameDocuments ? `${sent}: ` : ''}${message} (${help})`;
    causes.set(key, causes.has(key) ? `${causes.get(key)}\n${cause}` : cause);
  }
  const summary = `the documents have ${pluralize(errors.length, 'error')}`;
  const message = `${summary}${errors.length > 1 ? '; the first' : ''}: ${errors[0]?.message}`;
  return new BylawError('VALIDATION_ERROR', message, { fields: Object.fromEntries(causes) });
}
