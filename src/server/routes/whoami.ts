import { type Static, Type } from '@sinclair/typebox';
import type { FastifyInstance } from 'fastify';
import { formatTimestamp } from '../../base/timestamp.ts';
import { ROLES } from '../../model/access/roles.ts';
import { fields, oneOf, timestamp } from '../../model/validation/fields.ts';
import type { Caller } from '../access/caller.ts';

const CallerSchema = fields(
  {
    name: Type.String({ description: 'The name of the key, as in `actorId` of audit records.' }),
    type: Type.String({ description: '`api_key`, or `operator` for the admin token and --dev.' }),
    roles: Type.Array(oneOf(ROLES)),
    tenants: Type.Union([Type.Array(Type.String()), Type.Null()], {
      description: 'The tenants that the key is limited to; null for all.',
    }),
    expiresAt: Type.Union([timestamp(), Type.Null()]),
    onBehalfOf: Type.Optional(fields({ id: Type.String(), type: Type.String() })),
  },
  { title: 'Caller', description: 'The caller.' },
);

function describe({ actor, roles, tenants, expiresAtMs }: Caller): Static<typeof CallerSchema> {
  return {
    name: actor.id,
    type: actor.type,
    roles: [...roles],
    tenants: tenants ? [...tenants] : null,
    expiresAt: expiresAtMs === undefined ? null : formatTimestamp(expiresAtMs),
    onBehalfOf: actor.onBehalfOf,
  };
}

export function registerWhoamiRoutes(app: FastifyInstance): void {
  const schema = {
    operationId: 'whoami',
    summary: 'Who the key belongs to, and what it may do',
    response: { 200: CallerSchema },
  };
  app.get('/v1/whoami', { schema, config: { roles: ROLES } }, ({ caller }) => describe(caller));
}
