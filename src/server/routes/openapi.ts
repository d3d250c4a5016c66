import type {} from '@fastify/swagger';
import { Type } from '@sinclair/typebox';
import Fastify, { type FastifyInstance, type FastifySchema, type RouteOptions } from 'fastify';
import { VERSION } from '../../base/package.ts';
import { optionalText } from '../../model/validation/fields.ts';
import { rolesOf } from '../access/access.ts';
import { type OpenApiDocument, prepareForCodegen } from '../openapi-document.ts';

/** Describes itself and every route that is added after it. */
export function registerOpenApiRoutes(app: FastifyInstance): void {
  const routes: RouteOptions[] = [];
  app.addHook('onRoute', (route) => {
    if (route.method !== 'HEAD' && !route.schema?.hide) routes.push({ ...route });
  });

  const schema = {
    operationId: 'getOpenApi',
    summary: 'This description',
    response: {
      200: Type.Object({}, { additionalProperties: true, description: 'An OpenAPI 3.1 document.' }),
    },
  };
  let description: Promise<object> | undefined;
  app.get('/openapi.json', { schema, config: { public: true } }, () => {
    description ??= describe(routes);
    return description;
  });
}

/** The items of `security` are alternatives, so each role has its own. */
function describeAccess(config: RouteOptions['config'], description = ''): FastifySchema {
  const roles = rolesOf(config);
  const tenants = config?.allTenants ? ' Not for a key that is limited to tenants.' : '';
  return {
    security: roles.map((role) => ({ bearer: [role] })),
    description: `${description}\n\nNeeds the role ${roles.join(' or ')}.${tenants}`.trim(),
  };
}

/** The routes whose tag is not the word after `/v1`. */
const TAGS: readonly (readonly [RegExp, string])[] = [
  [/^\/v1\/(actions|dead-letters|providers|groups|quotas|schedules)/, 'dispatch'],
  [/^\/v1\/(compliance|retention)/, 'audit'],
  [/^\/v1\/(fleet|releases|whoami)/, 'node'],
  [/^\/v1\/subscriptions/, 'apis'],
  [/^\/approvals/, 'approvals'],
];

function tagOf(url: string): string {
  const listed = TAGS.find(([pattern]) => pattern.test(url))?.[1];
  return listed ?? /^\/v1\/([\w-]+)/.exec(url)?.[1] ?? 'node';
}

const ACTOR_HEADERS = Type.Object({
  'X-Actor-Id': optionalText('Whom the caller acts for. It is recorded, and grants nothing.'),
  'X-Actor-Type': optionalText('What that is. By default, user.'),
});

/** The plugin brings a YAML library with it, so it is loaded on demand, into a throwaway app. */
async function describe(routes: readonly RouteOptions[]): Promise<object> {
  const { default: swagger } = await import('@fastify/swagger');
  const copy = Fastify({ exposeHeadRoutes: false });
  copy.setValidatorCompiler(() => () => true).setSerializerCompiler(() => JSON.stringify);
  await copy.register(swagger, {
    openapi: {
      openapi: '3.1.0',
      info: { title: 'Bylaw', version: VERSION, description: 'The HTTP API of a Bylaw node.' },
      components: { securitySchemes: { bearer: { type: 'http', scheme: 'bearer' } } },
    },
  });
  for (const { method, url, schema, config, handler } of routes) {
    const access = config?.public ? { security: [] } : describeAccess(config, schema?.description);
    const headers = config?.public || method === 'GET' ? {} : { headers: ACTOR_HEADERS };
    const tags = [tagOf(url)];
    copy.route({ method, url, handler, schema: { ...schema, ...access, ...headers, tags } });
  }
  await copy.ready();
  const optional = routes.filter(({ config }) => config?.optionalBody);
  return prepareForCodegen(
    copy.swagger() as unknown as OpenApiDocument,
    optional.map(({ schema }) => schema?.operationId),
  );
}
