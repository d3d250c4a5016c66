import { Type } from '@sinclair/typebox';
import type { FastifyInstance } from 'fastify';
import { DURATION_PATTERN, parseDuration } from '../../base/duration.ts';
import { invalidField } from '../../base/errors.ts';
import { LIMITS } from '../../model/limits.ts';
import { fields, oneOf, orNull } from '../../model/validation/fields.ts';
import type { ReleaseKey } from '../../runtime/fleet/canary/count-rows.ts';
import { RECONCILE_OUTCOMES } from '../../runtime/fleet/fleet-node.ts';
import { FLEET_LIMITS } from '../../runtime/fleet/limits.ts';
import { MAX_RECENT_RELEASES } from '../../runtime/snapshots/recent-releases.ts';
import type { SnapshotSource } from '../../runtime/snapshots/snapshot-source.ts';
import { errorResponses } from '../error-response.ts';
import { DEFAULT_PAGE_SIZE, PAGE_PARAMETERS, type PageQuery } from '../paging.ts';
import type { NodeServices } from '../services.ts';
import { NodeStatusSchema } from './node.ts';

const FleetNodeSchema = fields(
  {
    ...NodeStatusSchema.properties,
    instance: Type.String({ description: 'New at each start of the node.' }),
    live: Type.Boolean({
      description: `It sent a heartbeat in the last ${FLEET_LIMITS.staleMs / 1000} seconds.`,
    }),
    silentMs: Type.Integer({ description: 'The age of its latest heartbeat.' }),
  },
  { title: 'FleetNode' },
);

const FLEET_SCHEMA = {
  operationId: 'listFleet',
  summary: 'List the nodes that share this database',
  querystring: fields(PAGE_PARAMETERS),
  response: {
    200: fields(
      {
        self: FleetNodeSchema,
        items: Type.Array(FleetNodeSchema),
        next: orNull(Type.String(), 'The cursor of the next page; null on the last.'),
        databaseError: orNull(Type.String(), 'When set, `items` holds only the node that answers.'),
      },
      { description: 'The node that answers, and a page of all nodes, by id.' },
    ),
  },
};

const BLOCKS_AND_FAULTS = {
  blocks: Type.Integer({ description: 'The decisions that were refused.' }),
  faults: Type.Integer({ description: 'The decisions that had a fault.' }),
};

const CANARY_SCHEMA = {
  operationId: 'getCanaryCounts',
  summary: 'Count the decisions made under a release that has a canary',
  querystring: fields({
    channel: Type.String({
      pattern: '^[a-z0-9_.-]{1,63}$',
      description: 'The channel of the release.',
    }),
    sequence: Type.Integer({
      minimum: 1,
      maximum: Number.MAX_SAFE_INTEGER,
      description: 'The sequence of the release.',
    }),
  }),
  response: {
    200: fields(
      {
        snapshots: Type.Array(
          fields({
            snapshotId: Type.String(),
            decisions: Type.Integer(),
            ...BLOCKS_AND_FAULTS,
            policies: Type.Array(fields({ policy: Type.String(), ...BLOCKS_AND_FAULTS })),
          }),
        ),
        instances: Type.Array(
          fields({
            instance: Type.String({
              description: 'A process that counted, as the fleet lists it.',
            }),
            current: Type.Boolean({ description: 'It reported after this request arrived.' }),
          }),
        ),
      },
      { description: 'The totals of the nodes that share this database, by snapshot.' },
    ),
    ...errorResponses('STORE_UNAVAILABLE'),
  },
};

const ReasonSchema = Type.String({
  maxLength: LIMITS.justificationCharacters,
  description: 'Recorded in the audit trail as the justification.',
});

const FORGET_SCHEMA = {
  operationId: 'forgetNodes',
  summary: 'Forget nodes whose heartbeat has stopped',
  body: fields({
    reason: ReasonSchema,
    ids: Type.Optional(
      Type.Array(Type.String({ pattern: '^[^\\u0000]{1,1000}$' }), {
        minItems: 1,
        maxItems: FLEET_LIMITS.forgottenIds,
        description: 'Only these nodes.',
      }),
    ),
    silentFor: Type.Optional(
      Type.String({
        pattern: DURATION_PATTERN.source,
        description: 'Only nodes that have been silent this long, such as `10m`.',
      }),
    ),
  }),
  response: {
    200: fields(
      { forgotten: Type.Array(Type.String()) },
      { description: 'The ids of the nodes that left the list. A live node never does.' },
    ),
    ...errorResponses('STORE_UNAVAILABLE'),
  },
};

interface ForgetBody {
  readonly reason: string;
  readonly ids?: readonly string[];
  readonly silentFor?: string;
}

const RECONCILE_SCHEMA = {
  operationId: 'reconcileNode',
  summary: 'Pull now, and have the nodes that share the database follow',
  body: fields({ reason: ReasonSchema }),
  response: {
    200: fields(
      { outcome: oneOf(RECONCILE_OUTCOMES), node: NodeStatusSchema },
      { description: 'The result of the pull. After `failed`, `node.lastSyncError` says why.' },
    ),
    ...errorResponses('STORE_UNAVAILABLE'),
  },
};

const ReleaseSchema = fields(
  {
    format: Type.Integer(),
    channel: Type.String(),
    sequence: Type.Integer(),
    snapshotId: Type.String({ description: 'What the nodes outside any canary run.' }),
    canary: Type.Optional(fields({ snapshotId: Type.String(), percent: Type.Number() })),
    action: Type.Optional(oneOf(['promote', 'rollback'])),
    commit: orNull(Type.String(), 'The commit that it was published from.'),
    dirty: Type.Boolean({ description: 'The documents differed from the commit.' }),
    actor: orNull(Type.String(), 'Who published it.'),
    justification: orNull(Type.String(), 'Why it was published.'),
    time: Type.String({ format: 'date-time' }),
    keyId: Type.String({ description: 'The trusted key that signed it.' }),
  },
  { title: 'Release' },
);

const RELEASES_SCHEMA = {
  operationId: 'listReleases',
  summary: "List the recent releases of this node's channel",
  response: {
    200: fields(
      {
        channel: orNull(Type.String(), 'Null under --dev, which has no releases.'),
        items: Type.Array(ReleaseSchema),
        next: orNull(Type.String(), 'Always null: there is one page.'),
        error: orNull(Type.String(), 'Why some are missing.'),
      },
      { description: `Up to ${MAX_RECENT_RELEASES} verified releases, newest first.` },
    ),
  },
};

function checkReason(reason: string): void {
  if (reason.trim() === '') throw invalidField('reason', 'reason must say why');
}

export function registerFleetRoutes(
  app: FastifyInstance,
  { source, services }: { readonly source: SnapshotSource; readonly services: NodeServices },
): void {
  const { fleet, canary, trail, nodeId } = services;
  // Errors and justifications can name any tenant's documents.
  const config = { roles: ['auditor'], allTenants: true } as const;

  app.get<{ Querystring: PageQuery }>('/v1/fleet', { schema: FLEET_SCHEMA, config }, ({ query }) =>
    fleet.list(query.limit ?? DEFAULT_PAGE_SIZE, query.cursor),
  );

  app.get<{ Querystring: ReleaseKey }>(
    '/v1/fleet/canary',
    { schema: CANARY_SCHEMA, config },
    ({ query }) => canary.collect(query),
  );

  app.get('/v1/releases', { schema: RELEASES_SCHEMA, config }, async () => ({
    channel: source.status().channel,
    ...((await source.recentReleases?.()) ?? { items: [], error: null }),
    next: null,
  }));

  app.post<{ Body: ForgetBody }>(
    '/v1/fleet/forget',
    { schema: FORGET_SCHEMA, config: { allTenants: true } },
    async ({ body: { reason, ids, silentFor }, caller }) => {
      checkReason(reason);
      if (!ids && !silentFor) throw invalidField('ids', 'give ids, silentFor or both');
      // Older heartbeats are forgotten anyway, and the database need not count further back.
      const silentForMs = Math.min(parseDuration(silentFor ?? '') ?? 0, FLEET_LIMITS.forgetMs);
      const forgotten = await fleet.forget({ ids, silentForMs }, (tx, node) =>
        trail.recordIn(tx, {
          action: 'node.forget',
          entityType: 'node',
          entityId: node.id,
          actor: caller.actor,
          outcome: 'forgotten',
          payload: {
            justification: reason,
            channel: node.channel,
            snapshot: node.appliedSnapshotId,
          },
        }),
      );
      return { forgotten };
    },
  );

  app.post<{ Body: { reason: string } }>(
    '/v1/node/reconcile',
    { schema: RECONCILE_SCHEMA, config: { allTenants: true } },
    ({ body: { reason }, caller }) => {
      checkReason(reason);
      const { channel, appliedSnapshotId } = source.status();
      return fleet.reconcile((tx) =>
        trail.recordIn(tx, {
          action: 'node.reconcile',
          entityType: 'node',
          entityId: nodeId,
          actor: caller.actor,
          outcome: 'requested',
          payload: { justification: reason, channel, snapshot: appliedSnapshotId },
        }),
      );
    },
  );
}
