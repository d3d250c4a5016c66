import { Type } from '@sinclair/typebox';
import type { FastifyInstance } from 'fastify';
import { fields, oneOf, orNull } from '../../model/validation/fields.ts';
import { judgeLocalCanary } from '../../runtime/fleet/canary/local-canary.ts';
import type { SnapshotSource } from '../../runtime/snapshots/snapshot-source.ts';
import { errorResponses } from '../error-response.ts';
import type { NodeServices } from '../services.ts';

const RATES = {
  blocks: Type.Integer(),
  faults: Type.Integer(),
  blockRate: Type.Number(),
  faultRate: Type.Number(),
};

const SideSchema = fields({
  snapshotId: Type.String(),
  nodes: Type.Array(Type.String(), { description: 'The nodes that should run it.' }),
  decisions: Type.Integer(),
  ...RATES,
});

const ReportSchema = fields({
  verdict: oneOf(['healthy', 'unhealthy', 'waiting']),
  reasons: Type.Array(Type.String(), { description: 'Why it is not healthy.' }),
  channel: Type.String(),
  sequence: Type.Integer({ description: 'The release that was judged.' }),
  percent: Type.Number(),
  canary: SideSchema,
  stable: SideSchema,
  policies: Type.Array(
    fields({ policy: Type.String(), canary: fields(RATES), stable: fields(RATES) }),
    { description: 'Those that block or fault more on the canary.' },
  ),
});

const SCHEMA = {
  operationId: 'getCanaryVerdict',
  summary: 'Judge the canary by the nodes that share this database',
  response: {
    200: fields(
      { report: orNull(ReportSchema, 'Null if the newest release has no canary.') },
      { description: 'The report of `bylaw fleet canary`, with its default thresholds.' },
    ),
    ...errorResponses('STORE_UNAVAILABLE'),
  },
};

export function registerCanaryVerdictRoute(
  app: FastifyInstance,
  { source, services }: { readonly source: SnapshotSource; readonly services: NodeServices },
): void {
  app.get(
    '/v1/fleet/canary/verdict',
    { schema: SCHEMA, config: { roles: ['auditor'], allTenants: true } },
    async () => ({ report: await judgeLocalCanary(source, services.fleet, services.canary) }),
  );
}
