import { Type } from '@sinclair/typebox';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import {
  DecisionInsightsSchema,
  INTERVALS,
  type Interval,
  PolicyInsightsSchema,
  SpendInsightsSchema,
} from '../../model/insights/insights.ts';
import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import { fields, oneOf } from '../../model/validation/fields.ts';
import { readTimeRange } from '../../runtime/audit/read/filters.ts';
import { decisionInsights } from '../../runtime/insights/answers/decisions.ts';
import { policyInsights } from '../../runtime/insights/answers/policies.ts';
import { Reading } from '../../runtime/insights/answers/reading.ts';
import { spendInsights } from '../../runtime/insights/answers/spend.ts';
import { eraseDueInsights } from '../../runtime/insights/forget.ts';
import { tenantsFor } from '../access/caller.ts';
import { errorResponses } from '../error-response.ts';
import { runningEngine } from '../running-engine.ts';
import type { NodeServices } from '../services.ts';

interface Route {
  Querystring: { from?: string; to?: string; tenant?: string; interval?: Interval };
}

const text = (description: string) => Type.Optional(Type.String({ minLength: 1, description }));

const RANGE = {
  from: text('An RFC 3339 time or date, rounded down to an hour. By default, a day before `to`.'),
  to: text('The same, rounded up. By default, the end of this hour.'),
  tenant: text('Only the counts of this tenant.'),
};

const SERIES = {
  ...RANGE,
  interval: Type.Optional(oneOf(INTERVALS, { description: 'By default, hour for up to 7 days.' })),
};

const ROUTES = [
  [
    'policies',
    'getPolicyInsights',
    'Count what each policy did',
    RANGE,
    PolicyInsightsSchema,
    policyInsights,
  ],
  [
    'decisions',
    'getDecisionInsights',
    'Count decisions over time',
    SERIES,
    DecisionInsightsSchema,
    decisionInsights,
  ],
  [
    'spend',
    'getSpendInsights',
    'Sum up the cost of agent calls',
    SERIES,
    SpendInsightsSchema,
    spendInsights,
  ],
] as const;

export function registerInsightRoutes(
  app: FastifyInstance,
  { services: { store, insights, clock } }: { readonly services: NodeServices },
): void {
  async function read(
    { query, caller }: FastifyRequest<Route>,
    content: SnapshotContent,
  ): Promise<Reading> {
    const whose = { tenants: tenantsFor(caller, query.tenant), seesAll: !caller.tenants };
    const reading = new Reading(
      store,
      { ...readTimeRange(query), interval: query.interval, ...whose },
      clock(),
    );
    await insights.backlog.save();
    await eraseDueInsights(store, content, clock());
    return reading;
  }

  for (const [name, operationId, summary, parameters, answerSchema, answer] of ROUTES) {
    const response = { 200: answerSchema, ...errorResponses('NO_SNAPSHOT', 'STORE_UNAVAILABLE') };
    const schema = { operationId, summary, querystring: fields(parameters), response };
    app.get<Route>(
      `/v1/insights/${name}`,
      { schema, config: { roles: ['auditor'] } },
      async (request) => {
        const { content } = runningEngine(request).snapshot;
        return answer(await read(request, content), content, clock());
      },
    );
  }
}
