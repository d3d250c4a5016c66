import { type TSchema, Type } from '@sinclair/typebox';
import type { FastifyInstance } from 'fastify';
import { fields, orNull } from '../../model/validation/fields.ts';
import type { NodeStatus, SnapshotSource } from '../../runtime/snapshots/snapshot-source.ts';

const time = Type.String({ format: 'date-time' });

export const NodeStatusSchema = fields(
  {
    id: Type.String({ description: 'The id of the node.' }),
    channel: orNull(Type.String(), 'The channel that it follows; null under --dev.'),
    desiredSnapshotId: orNull(Type.String(), 'The snapshot that it should run.'),
    appliedSnapshotId: orNull(Type.String(), 'The snapshot that it runs.'),
    sequence: orNull(Type.Integer(), 'The sequence of the applied release.'),
    lastSyncError: orNull(Type.String(), 'Why the last poll failed; null when all is well.'),
    lastPollAt: orNull(time, 'When it last looked for a change.'),
    appliedAt: orNull(time, 'When it began to run this snapshot.'),
    version: Type.String({ description: 'The version of Bylaw.' }),
  } satisfies Record<keyof NodeStatus, TSchema>,
  { title: 'NodeStatus', description: 'What the node last saw, and what it runs.' },
);

export function registerNodeRoutes(
  app: FastifyInstance,
  { source }: { source: SnapshotSource },
): void {
  const schema = {
    operationId: 'getNode',
    summary: 'The state of this node',
    response: { 200: NodeStatusSchema },
  };
  // lastSyncError can name any tenant's documents.
  app.get('/v1/node', { schema, config: { roles: ['auditor'], allTenants: true } }, () =>
    source.status(),
  );
}
