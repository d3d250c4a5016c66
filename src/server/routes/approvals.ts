import { type Static, Type } from '@sinclair/typebox';
import type { FastifyInstance } from 'fastify';
import { closeSignalOf } from '../../base/close-signal.ts';
import { parseDuration } from '../../base/duration.ts';
import { invalidField } from '../../base/errors.ts';
import { quote } from '../../base/text.ts';
import { noSuchApproval } from '../../guardrails/approvals/approvals.ts';
import { APPROVAL_LIMITS } from '../../guardrails/approvals/limits.ts';
import { findApproval, listApprovals } from '../../guardrails/approvals/queries.ts';
import {
  type ApprovalRow,
  approvalDetails,
  approvalStatusAt,
  approvalSummary,
} from '../../guardrails/approvals/rows.ts';
import { hashOfTenant } from '../../model/access/tenant-hash.ts';
import type { Actor } from '../../model/audit/audit-event.ts';
import {
  APPROVAL_STATUSES,
  type Approval,
  ApprovalSchema,
} from '../../model/guardrails/approval.ts';
import { fields, oneOf } from '../../model/validation/fields.ts';
import { AccessRefusal, type Caller, tenantsFor } from '../access/caller.ts';
import { errorResponses } from '../error-response.ts';
import { DEFAULT_PAGE_SIZE, PAGE_PARAMETERS, type Page, pageSchema } from '../paging.ts';
import { compileNullTolerantValidator } from '../request-validation.ts';
import type { NodeServices } from '../services.ts';

const ListQuerySchema = fields({
  status: Type.Optional(oneOf(APPROVAL_STATUSES, { description: 'Only those in this state.' })),
  tenant: Type.Optional(Type.String({ description: "Only this tenant's." })),
  ...PAGE_PARAMETERS,
});

const ReadQuerySchema = fields({
  wait: Type.Optional(
    Type.String({ description: 'How long to wait while it is pending, up to `60s`.' }),
  ),
});

const CommentSchema = fields({
  comment: Type.Optional(
    Type.String({
      maxLength: APPROVAL_LIMITS.commentCharacters,
      description: 'Recorded, and shown to the requester.',
    }),
  ),
});

const ParamsSchema = fields({ id: Type.String({ description: 'The id of the approval.' }) });

type ById = { Params: Static<typeof ParamsSchema> };

const VERBS = { approve: 'approved', reject: 'rejected' } as const;

export function registerApprovalRoutes(
  app: FastifyInstance,
  { services }: { readonly services: NodeServices },
): void {
  app.addHook('preClose', async () => services.approvals.waiters.close());
  registerList(app, services);
  registerRead(app, services);
  registerDecision(app, services, 'approve');
  registerDecision(app, services, 'reject');
}

function registerList(app: FastifyInstance, { store, cipher, clock }: NodeServices): void {
  const page = pageSchema(ApprovalSchema, 'Approvals, the newest first.');
  app.get<{ Querystring: Static<typeof ListQuerySchema> }>(
    '/v1/approvals',
    {
      schema: {
        operationId: 'listApprovals',
        summary: 'List approvals',
        querystring: ListQuerySchema,
        response: { 200: page, ...errorResponses('STORE_UNAVAILABLE') },
      },
      config: { roles: ['approver'] },
    },
    async ({ caller, query }): Promise<Page<Approval>> => {
      const { tenant, limit = DEFAULT_PAGE_SIZE } = query;
      const tenants = tenantsFor(caller, tenant);
      const now = clock();
      const { rows, next } = await listApprovals(store, { ...query, tenants, limit }, now);
      return { items: rows.map((row) => approvalDetails(row, cipher, now)), next };
    },
  );
}

function registerRead(app: FastifyInstance, services: NodeServices): void {
  const { approvals, cipher, clock } = services;
  app.get<ById & { Querystring: Static<typeof ReadQuerySchema> }>(
    '/v1/approvals/:id',
    {
      schema: {
        operationId: 'getApproval',
        summary: 'Read an approval, or wait for its end',
        params: ParamsSchema,
        querystring: ReadQuerySchema,
        response: {
          200: ApprovalSchema,
          ...errorResponses('NOT_FOUND', 'TOO_MANY_STREAMS', 'STORE_UNAVAILABLE'),
        },
      },
      config: { roles: ['client', 'approver'] },
    },
    async ({ caller, params, query }, reply): Promise<Approval> => {
      const waitMs = readWait(query.wait);
      let row = await visibleRow(services, caller, params.id);
      if (waitMs > 0 && approvalStatusAt(row, clock()) === 'pending') {
        await approvals.waiters.wait(row.id, waitMs, closeSignalOf(reply.raw), row.tenant_hash);
        if (!caller.isStillValid()) throw new AccessRefusal('key_invalid', 'the key has changed');
        row = await visibleRow(services, caller, params.id);
      }
      return (mayDecide(caller) ? approvalDetails : approvalSummary)(row, cipher, clock());
    },
  );
}

function registerDecision(
  app: FastifyInstance,
  services: NodeServices,
  verb: keyof typeof VERBS,
): void {
  const { approvals, cipher, clock } = services;
  app.post<ById & { Body: Static<typeof CommentSchema> }>(
    `/v1/approvals/:id/${verb}`,
    {
      schema: {
        operationId: `${verb}Request`,
        summary: `Decide that a request is ${VERBS[verb]}`,
        params: ParamsSchema,
        body: CommentSchema,
        response: {
          200: ApprovalSchema,
          ...errorResponses('NOT_FOUND', 'CONFLICT', 'STORE_UNAVAILABLE'),
        },
      },
      config: { roles: ['approver'], optionalBody: true },
      validatorCompiler: compileNullTolerantValidator,
    },
    async ({ caller, params, body }): Promise<Approval> => {
      const row = await visibleRow(services, caller, params.id);
      if (verb === 'approve' && isRequester(caller, row) && !caller.roles.includes('admin')) {
        const message = `the key ${quote(caller.actor.id)} cannot approve its own request`;
        throw new AccessRefusal('role', message, { help: 'use another key' });
      }
      const decision = { status: VERBS[verb], actor: caller.actor, comment: body.comment };
      return approvalDetails(await approvals.decide(row.id, decision), cipher, clock());
    },
  );
}

function readWait(text = '0'): number {
  const waitMs = parseDuration(/^\d+$/.test(text) ? `${text}s` : text);
  if (waitMs !== undefined && waitMs <= APPROVAL_LIMITS.longestWaitMs) return waitMs;
  const maxSeconds = APPROVAL_LIMITS.longestWaitMs / 1000;
  throw invalidField('wait', `wait must be a duration of at most ${maxSeconds}s, such as 30s`);
}

function mayDecide({ roles }: Caller): boolean {
  return roles.includes('approver') || roles.includes('admin');
}

function isRequester({ actor }: Caller, row: ApprovalRow): boolean {
  const { id, type }: Actor = JSON.parse(row.requested_by);
  return id === actor.id && type === actor.type;
}

/** An approval that the caller may not see is reported as not found. */
async function visibleRow(
  { store }: NodeServices,
  caller: Caller,
  id: string,
): Promise<ApprovalRow> {
  const row = await findApproval(store, id);
  const canAccess = caller.tenants?.some((one) => hashOfTenant(one) === row?.tenant_hash) ?? true;
  if (row && canAccess && (mayDecide(caller) || isRequester(caller, row))) return row;
  throw noSuchApproval(id);
}
