import { Type } from '@sinclair/typebox';
import type { FastifyInstance } from 'fastify';
import { fields, optionalText } from '../../model/validation/fields.ts';
import { errorResponses } from '../error-response.ts';
import { pageOfNamed } from '../named-page.ts';
import { PAGE_PARAMETERS, type PageQuery, pageSchema } from '../paging.ts';
import { runningEngine } from '../running-engine.ts';

const ListedChainSchema = fields({
  name: Type.String(),
  description: optionalText('What it is for.'),
  policies: Type.Array(Type.String(), { description: 'In the order they run.' }),
});

const LIST_SCHEMA = {
  operationId: 'listChains',
  summary: 'List the running moderation chains',
  querystring: fields(PAGE_PARAMETERS),
  response: {
    200: pageSchema(ListedChainSchema, 'Chains by name.'),
    ...errorResponses('NO_SNAPSHOT'),
  },
};

export function registerChainRoutes(app: FastifyInstance): void {
  app.get<{ Querystring: PageQuery }>(
    '/v1/chains',
    { schema: LIST_SCHEMA, config: { roles: ['auditor'], allTenants: true } },
    (request) => {
      const { chains } = runningEngine(request).snapshot.content;
      const listed = chains.map(({ name, description, policies }) => ({
        name,
        description,
        policies,
      }));
      return pageOfNamed(listed, request.query, ({ name }) => name);
    },
  );
}
