import { Readable } from 'node:stream';
import { Type } from '@sinclair/typebox';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { closeSignalOf } from '../../base/close-signal.ts';
import { BylawError } from '../../base/errors.ts';
import { parseDisclose } from '../../evidence/disclosure.ts';
import { EXPORT_CONTENT_TYPES, type ExportFormat } from '../../evidence/export.ts';
import { IntegrityError } from '../../evidence/verification-result.ts';
import { fields, oneOf } from '../../model/validation/fields.ts';
import { pemOf } from '../../runtime/audit/checkpoints.ts';
import {
  type AuditFilter,
  FILTER_PARAMETERS,
  type FilterQuery,
  readFilter,
} from '../../runtime/audit/read/filters.ts';
import { searchTrail } from '../../runtime/audit/read/search.ts';
import { assertTenant } from '../access/caller.ts';
import { AuditRecordSchema, EXPORT_RESPONSE, VerdictSchema } from '../audit-schemas.ts';
import { errorResponses } from '../error-response.ts';
import { DEFAULT_PAGE_SIZE, PAGE_PARAMETERS, type PageQuery, pageSchema } from '../paging.ts';
import type { NodeServices } from '../services.ts';

interface ExportQuery extends FilterQuery {
  readonly format?: ExportFormat;
  readonly disclose?: string;
}

const UNAVAILABLE = errorResponses('STORE_UNAVAILABLE');
const NEEDS_OWN_VERSION = errorResponses('STORE_UNAVAILABLE', 'STORE_TOO_NEW');
const AUDITOR = { roles: ['auditor'] } as const;

const LIST_SCHEMA = {
  operationId: 'listAuditRecords',
  summary: 'Search the audit trail',
  querystring: fields({ ...FILTER_PARAMETERS, ...PAGE_PARAMETERS }),
  response: {
    200: pageSchema(AuditRecordSchema, 'Records in the database, newest first.'),
    ...UNAVAILABLE,
  },
};

const EXPORT_SCHEMA = {
  operationId: 'exportAudit',
  summary: 'Download the audit trail',
  querystring: fields({
    ...FILTER_PARAMETERS,
    format: Type.Optional(oneOf(Object.keys(EXPORT_CONTENT_TYPES), { default: 'json' })),
    disclose: Type.Optional(
      Type.String({
        description: 'The only fields to show, such as outcome,payload.decision.violations.',
      }),
    ),
  }),
  response: {
    200: EXPORT_RESPONSE,
    ...NEEDS_OWN_VERSION,
  },
};

const KEYS_SCHEMA = {
  operationId: 'listCheckpointKeys',
  summary: 'List the public keys that sign checkpoints',
  response: {
    200: pageSchema(
      fields({ keyId: Type.String(), publicKey: Type.String({ description: 'As PEM.' }) }),
      "This node's key, then those of other nodes, in one page.",
    ),
    ...UNAVAILABLE,
  },
};

interface Options {
  readonly services: NodeServices;
  readonly onInternalError: (error: unknown, route: string) => void;
}

export function registerAuditRoutes(app: FastifyInstance, options: Options): void {
  const { store, audit } = options.services;
  app.get<{ Querystring: FilterQuery & PageQuery }>(
    '/v1/audit',
    { schema: LIST_SCHEMA, config: AUDITOR },
    (request) => {
      const { limit = DEFAULT_PAGE_SIZE, cursor } = request.query;
      return searchTrail(store, filterOf(request, request.query), limit, cursor);
    },
  );

  for (const [method, operationId] of [
    ['GET', 'verifyAudit'],
    ['POST', 'runAuditVerification'],
  ] as const) {
    app.route({
      method,
      url: '/v1/audit/verify',
      schema: {
        operationId,
        summary: 'Verify every chain, archives included',
        response: { 200: VerdictSchema, ...NEEDS_OWN_VERSION },
      },
      config: { ...AUDITOR, allTenants: true },
      handler: (_request, reply) => audit.inspector.verify(whileConnected(reply)),
    });
  }

  app.get<{ Querystring: ExportQuery }>(
    '/v1/audit/export',
    { schema: EXPORT_SCHEMA, config: AUDITOR, exposeHeadRoute: false },
    (request, reply) => sendExport(request, reply, options),
  );

  app.get('/v1/audit/keys', { schema: KEYS_SCHEMA, config: AUDITOR }, async () => {
    const keys = await audit.checkpoints.publicKeys();
    const items = keys.map((key) => ({ keyId: key.id, publicKey: pemOf(key) }));
    return { items, next: null };
  });
}

function filterOf({ caller }: FastifyRequest, query: FilterQuery): AuditFilter {
  if (query.tenant !== undefined) assertTenant(caller, query.tenant);
  return readFilter(query, caller.tenants);
}

function whileConnected(reply: FastifyReply): AbortSignal {
  return closeSignalOf(reply.raw, new BylawError('REQUEST_TIMEOUT', 'the caller has disconnected'));
}

async function sendExport(
  request: FastifyRequest<{ Querystring: ExportQuery }>,
  reply: FastifyReply,
  { services, onInternalError }: Options,
): Promise<FastifyReply> {
  const { format = 'json', disclose, ...query } = request.query;
  const { caller } = request;
  const chunks = await services.audit.inspector.export({
    format,
    disclose: disclose === undefined ? undefined : parseDisclose(disclose),
    filter: filterOf(request, query),
    filters: { ...query, ...(caller.tenants && { tenants: caller.tenants }) },
    signal: whileConnected(reply),
  });
  // The status has been sent, so a failure can only cut the connection, and be logged.
  async function* whileAllowed(): AsyncGenerator<string> {
    try {
      for await (const chunk of chunks) {
        if (!caller.isStillValid())
          throw new BylawError('UNAUTHORIZED', 'the key is no longer valid');
        yield chunk;
      }
    } catch (error) {
      const cause =
        error instanceof IntegrityError
          ? new BylawError('FILE_ERROR', `a record cannot be exported: ${error.message}`)
          : error;
      if (!reply.raw.destroyed) onInternalError(cause, 'GET /v1/audit/export');
      throw cause;
    }
  }
  return reply
    .type(EXPORT_CONTENT_TYPES[format])
    .header('content-disposition', `attachment; filename="bylaw-audit.${format}"`)
    .send(Readable.from(whileAllowed(), { objectMode: false }));
}
