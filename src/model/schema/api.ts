import { type Static, Type } from '@sinclair/typebox';
import { LIMITS } from '../limits.ts';
import { documentName, fields, header, oneOf } from '../validation/fields.ts';
import { SpendCheckSchema } from './limit-checks.ts';
import { headersField } from './outbound-headers.ts';

/** In the order that a version goes through them. */
export const VERSION_STATES = ['draft', 'published', 'deprecated', 'retired'] as const;

/** HEAD is not among them: a route for GET covers it. */
const ROUTE_METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'] as const;

const text = (description: string, maxLength: number) =>
  Type.Optional(Type.String({ minLength: 1, maxLength, description }));

const time = (what: string) =>
  Type.Optional(Type.String({ description: `${what}: an RFC 3339 time, or a date (00:00 UTC).` }));

const RouteSchema = fields(
  {
    name: documentName('Unique within the version. The scope of a policy refers to it.'),
    method: Type.Optional(
      oneOf(ROUTE_METHODS, { description: 'By default, any. GET covers HEAD too.' }),
    ),
    path: Type.String({
      maxLength: 1000,
      description: 'Such as /orders/:id. :name is any one segment, and a last * is all the rest.',
    }),
  },
  { description: 'A name for some requests. Those that match no route are proxied too.' },
);

const RateLimitSchema = fields(
  {
    perSecond: Type.Integer({
      minimum: 1,
      maximum: 1_000_000,
      description: 'The requests that become available, evenly, each second.',
    }),
    burst: Type.Optional(
      Type.Integer({
        minimum: 1,
        maximum: 1_000_000_000,
        description: 'The most requests that can be made at once. By default, perSecond.',
      }),
    ),
  },
  { description: 'How fast each subscription may call.' },
);

const PlanQuotaSchema = fields(
  {
    limit: Type.Integer({
      minimum: 0,
      maximum: 1_000_000_000_000_000,
      description: 'The requests or bytes in one window.',
    }),
    unit: Type.Optional(
      oneOf(['requests', 'bytes'], { default: 'requests', description: 'What is counted.' }),
    ),
    window: SpendCheckSchema.properties.window,
  },
  { description: 'How much each subscription may use.' },
);

export const PlanSchema = fields(
  {
    name: documentName('Unique within the version.'),
    rateLimit: Type.Optional(RateLimitSchema),
    quota: Type.Optional(PlanQuotaSchema),
    approvalRequired: Type.Optional(
      Type.Boolean({
        default: false,
        description: 'Whether a subscription is pending until it has approvedBy.',
      }),
    ),
    billingModel: text('How it is paid for, such as free or per_request. Only shown.', 200),
    terms: text('The terms of use, or their address. Only shown.', 10_000),
  },
  { description: 'The limits and terms that a subscription takes.' },
);

export const ApiVersionSchema = fields(
  {
    version: documentName('Such as v1 or 2030-01-31. Unique within the API.'),
    state: oneOf(VERSION_STATES, {
      description: 'Where it is in its life. The times move it on; a draft serves nobody.',
    }),
    upstream: Type.String({
      maxLength: 2000,
      description: 'The http or https URL that requests go to. It may have a base path.',
    }),
    headers: Type.Optional(
      headersField("Sent with each request in place of the caller's, such as its credentials."),
    ),
    effectiveAt: time('Until when it counts as a draft'),
    deprecatedAt: time('From when it is deprecated'),
    retirementAt: time('From when it is retired'),
    routes: Type.Optional(
      Type.Array(RouteSchema, { maxItems: LIMITS.apiRoutes, description: 'Its named routes.' }),
    ),
    plans: Type.Optional(
      Type.Array(PlanSchema, {
        maxItems: LIMITS.apiPlans,
        description: 'What can be subscribed to.',
      }),
    ),
  },
  { description: 'One version, with its own upstream, routes and plans.' },
);

export const CorsSchema = fields(
  {
    origins: Type.Array(Type.String({ maxLength: 300 }), {
      minItems: 1,
      maxItems: 1000,
      description: 'Each as https://HOST[:PORT], or "*" for any.',
    }),
    credentials: Type.Optional(
      Type.Boolean({ default: false, description: 'Whether those pages may send cookies.' }),
    ),
    exposeHeaders: Type.Optional(
      Type.Array(
        Type.String({
          pattern: '^[A-Za-z0-9][\\w-]{0,99}$',
          patternErrorMessage: 'write the name of one header',
        }),
        { maxItems: 100, description: 'More headers of an answer that those pages may read.' },
      ),
    ),
  },
  { description: 'The web pages that may call the API from another origin.' },
);

export const ApiSchema = fields(
  {
    ...header('Api'),
    cors: Type.Optional(CorsSchema),
    versions: Type.Array(ApiVersionSchema, {
      minItems: 1,
      maxItems: LIMITS.apiVersions,
      description: 'Its versions.',
    }),
  },
  { description: 'An API that the gateway serves at /gateway/NAME.' },
);

export type ApiDocument = Static<typeof ApiSchema>;
export type ApiVersionDocument = Static<typeof ApiVersionSchema>;
export type Cors = Static<typeof CorsSchema>;
export type PlanDocument = Static<typeof PlanSchema>;
export type ApiRoute = Static<typeof RouteSchema>;
