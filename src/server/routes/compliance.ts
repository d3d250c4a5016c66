import { Type } from '@sinclair/typebox';
import type { FastifyInstance } from 'fastify';
import { RetentionSchema } from '../../model/schema/retention.ts';
import { COMPLIANCE_MODES, SettingsSchema } from '../../model/schema/settings.ts';
import { fields, oneOf } from '../../model/validation/fields.ts';
import { guaranteesOf } from '../../runtime/audit/compliance.ts';
import { archiveTotals } from '../../runtime/audit/retention/archives.ts';
import { canAccessTenant } from '../access/caller.ts';
import { errorResponses } from '../error-response.ts';
import { runningEngine } from '../running-engine.ts';
import type { NodeServices } from '../services.ts';

const COMPLIANCE_SCHEMA = {
  operationId: 'getCompliance',
  summary: 'Show the compliance mode and what it guarantees',
  response: {
    200: fields(
      {
        mode: oneOf([...COMPLIANCE_MODES, 'none']),
        audit: SettingsSchema.properties.audit,
        guarantees: Type.Array(Type.String()),
      },
      { description: 'What is in force on this node.' },
    ),
    ...errorResponses('NO_SNAPSHOT'),
  },
};

const RETENTION_SCHEMA = {
  operationId: 'getRetention',
  summary: 'Show the retention rules',
  response: {
    200: fields(
      {
        rules: Type.Array(Type.Omit(RetentionSchema, ['apiVersion', 'kind'])),
        suspended: Type.Union([Type.String(), Type.Null()], {
          description: 'Why archiving and erasure are suspended; null if they are not.',
        }),
        archived: Type.Optional(
          fields(
            {
              files: Type.Integer(),
              records: Type.Integer(),
              erased: Type.Integer({ description: 'How many of those records are erased.' }),
            },
            { description: 'Only for keys that reach all tenants.' },
          ),
        ),
      },
      { description: "The rules that apply to the caller's tenants." },
    ),
    ...errorResponses('NO_SNAPSHOT', 'STORE_UNAVAILABLE'),
  },
};

export function registerComplianceRoutes(
  app: FastifyInstance,
  { services }: { readonly services: NodeServices },
): void {
  const config = { roles: ['auditor'] } as const;
  app.get('/v1/compliance', { schema: COMPLIANCE_SCHEMA, config }, (request) => {
    const { settings } = runningEngine(request).snapshot.content;
    const guarantees = guaranteesOf(settings, services.cipher.encrypts);
    return { mode: settings.compliance ?? 'none', audit: settings.audit, guarantees };
  });

  app.get('/v1/retention', { schema: RETENTION_SCHEMA, config }, async (request) => {
    const { content } = runningEngine(request).snapshot;
    const { caller } = request;
    return {
      rules: content.retentions.filter(
        ({ tenant }) => tenant === undefined || canAccessTenant(caller, tenant),
      ),
      suspended: (await services.audit.archiver.whySuspended(content)) ?? null,
      archived: caller.tenants ? undefined : await archiveTotals(services.store),
    };
  });
}
