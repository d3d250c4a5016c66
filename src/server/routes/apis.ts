import { Type } from '@sinclair/typebox';
import type { FastifyInstance } from 'fastify';
import { describeSubscriptions, listApis } from '../../gateway/catalog/listing.ts';
import { SUBSCRIPTION_STATUSES } from '../../model/gateway/api.ts';
import { ApiVersionSchema, CorsSchema, VERSION_STATES } from '../../model/schema/api.ts';
import { SubscriptionSchema } from '../../model/schema/subscription.ts';
import { fields, oneOf, orNull } from '../../model/validation/fields.ts';
import { isOperator } from '../access/caller.ts';
import { errorResponses } from '../error-response.ts';
import { pageOfNamed } from '../named-page.ts';
import { PAGE_PARAMETERS, type PageQuery, pageSchema } from '../paging.ts';
import { runningEngine } from '../running-engine.ts';
import type { NodeServices } from '../services.ts';

const state = oneOf(VERSION_STATES, { description: 'The state of the version at this moment.' });
const { upstream, deprecatedAt, retirementAt } = ApiVersionSchema.properties;

const ListedApiSchema = fields(
  {
    name: Type.String(),
    description: Type.Optional(Type.String()),
    cors: Type.Optional(CorsSchema),
    versions: Type.Array(
      fields({
        ...Type.Omit(ApiVersionSchema, ['headers']).properties,
        state,
        upstream: Type.Optional(upstream),
      }),
    ),
  },
  { title: 'Api' },
);

const ListedSubscriptionSchema = fields(
  {
    ...Type.Omit(SubscriptionSchema, ['apiVersion', 'kind', 'suspended']).properties,
    status: oneOf(SUBSCRIPTION_STATUSES),
    versionState: state,
    deprecatedAt,
    retirementAt,
    gatewayAcknowledged: Type.Boolean({
      description: 'Every live node is known to run this subscription as it stands.',
    }),
  },
  { title: 'Subscription' },
);

const APIS_SCHEMA = {
  operationId: 'listApis',
  summary: 'List the APIs of the gateway, with their versions and plans',
  querystring: fields(PAGE_PARAMETERS),
  response: {
    200: fields(
      {
        ...pageSchema(ListedApiSchema, '').properties,
        repository: orNull(
          fields({ url: Type.String(), branch: Type.String(), folder: Type.String() }),
          'Where to propose a subscription: `Settings.repository`.',
        ),
      },
      { description: 'The running APIs, by name. Only auditors see drafts and upstreams.' },
    ),
    ...errorResponses('NO_SNAPSHOT'),
  },
};

const FILTERS = ['app', 'key', 'api', 'version', 'status'] as const;

type SubscriptionQuery = PageQuery & Partial<Record<(typeof FILTERS)[number], string>>;

const only = (what: string) => Type.Optional(Type.String({ description: `Only those ${what}.` }));

const SUBSCRIPTIONS_SCHEMA = {
  operationId: 'listSubscriptions',
  summary: 'List subscriptions, and whether every node has them',
  querystring: fields({
    app: only('of this app'),
    key: only('of the ApiKey with this name'),
    api: only('to this API'),
    version: only('to this version'),
    status: Type.Optional(oneOf(SUBSCRIPTION_STATUSES, { description: 'Only with this status.' })),
    ...PAGE_PARAMETERS,
  }),
  response: {
    200: pageSchema(
      ListedSubscriptionSchema,
      'Sorted by name. Auditors see all of them, and other keys see their own.',
    ),
    ...errorResponses('NO_SNAPSHOT'),
  },
};

const nameOf = ({ name }: { readonly name: string }): string => name;

export function registerApiRoutes(
  app: FastifyInstance,
  { services }: { readonly services: NodeServices },
): void {
  const config = { roles: ['client', 'auditor'] } as const;

  app.get<{ Querystring: PageQuery }>('/v1/apis', { schema: APIS_SCHEMA, config }, (request) => {
    const { apis, settings } = runningEngine(request).snapshot.content;
    const reader = isOperator(request.caller) ? 'operator' : 'consumer';
    const page = pageOfNamed(listApis(apis, services.clock(), reader), request.query, nameOf);
    return { ...page, repository: settings.repository ?? null };
  });

  app.get<{ Querystring: SubscriptionQuery }>(
    '/v1/subscriptions',
    { schema: SUBSCRIPTIONS_SCHEMA, config },
    async (request) => {
      const { caller, query } = request;
      const { content } = runningEngine(request).snapshot;
      const wanted = content.subscriptions
        .filter(({ key }) => isOperator(caller) || key === caller.actor.id)
        .filter((one) => FILTERS.every((field) => one[field] === (query[field] ?? one[field])));
      const { items, next } = pageOfNamed(wanted, query, nameOf);
      const { fleet, clock } = services;
      return { items: await describeSubscriptions(items, content, fleet, clock()), next };
    },
  );
}
