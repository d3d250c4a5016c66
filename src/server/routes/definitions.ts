// The documents that stand beside the policies: schemas, variables, exceptions and chains.

import { type TSchema, Type } from '@sinclair/typebox';
import type { FastifyInstance } from 'fastify';
import { compareText } from '../../base/compare-text.ts';
import { isObject, type Json } from '../../base/json.ts';
import { RequestSchemaSchema } from '../../model/schema/request-schema.ts';
import { conditionsOf } from '../../model/snapshot/conditions.ts';
import { variablesOf } from '../../model/snapshot/project-variables.ts';
import type { CompiledVariable, SnapshotContent } from '../../model/snapshot/snapshot.ts';
import { documentListsOf } from '../../model/snapshot/snapshot-documents.ts';
import { fields, oneOf, optionalText } from '../../model/validation/fields.ts';
import { errorResponses } from '../error-response.ts';
import { pageOfNamed } from '../named-page.ts';
import { PAGE_PARAMETERS, type Page, type PageQuery, pageSchema } from '../paging.ts';
import { ListedExceptionSchema } from '../policy-listing.ts';
import { runningEngine } from '../running-engine.ts';
import type { NodeServices } from '../services.ts';

const MAX_NAMED_READERS = 20;

const { apiVersion: _, kind: __, ...schemaFields } = RequestSchemaSchema.properties;

const VariableSchema = fields({
  name: Type.String(),
  description: optionalText('What it is for.'),
  type: oneOf(['expression', 'list', 'map', 'string', 'number', 'boolean', 'null']),
  expression: optionalText('As it was written.'),
  items: Type.Optional(Type.Integer({ description: 'The size of a list or a map.' })),
  readBy: Type.Array(fields({ kind: Type.String(), name: Type.String() }), {
    description: `The first ${MAX_NAMED_READERS} documents that read it, directly or not.`,
  }),
  readers: Type.Integer({ description: 'How many documents read it.' }),
});

const ExceptionSchema = fields({
  ...ListedExceptionSchema.properties,
  policies: Type.Array(Type.String(), { description: 'The policies that it lifts.' }),
  expired: Type.Boolean({ description: "By the node's clock." }),
});

const ChainSchema = fields({
  name: Type.String(),
  description: optionalText('What it is for.'),
  policies: Type.Array(Type.String(), { description: 'In the order they run.' }),
});

function listRoute(plural: string, item: TSchema) {
  const schema = {
    operationId: `list${plural}`,
    summary: `List the running ${plural.toLowerCase()}`,
    querystring: fields(PAGE_PARAMETERS),
    response: { 200: pageSchema(item, 'Sorted by name.'), ...errorResponses('NO_SNAPSHOT') },
  };
  return { schema, config: { roles: ['auditor'], allTenants: true } } as const;
}

function pageOf<Item extends { readonly name: string }>(
  all: readonly Item[] = [],
  query: PageQuery,
): Page<Item> {
  const sorted = all.toSorted((one, other) => compareText(one.name, other.name));
  return pageOfNamed(sorted, query, ({ name }) => name);
}

function readersByVariable(content: SnapshotContent): Map<string, object[]> {
  const variables = variablesOf(content);
  const readers = new Map(content.variables?.map(({ name }): [string, object[]] => [name, []]));
  for (const { kind, documents } of documentListsOf(content)) {
    for (const document of documents) {
      const read = conditionsOf(kind, document).flatMap(({ condition }) => [
        ...variables.namesReadBy(condition.lowered),
      ]);
      for (const name of new Set(read)) readers.get(name)?.push({ kind, name: document.name });
    }
  }
  return readers;
}

/** No route shows the value itself. */
function shapeOf(value: Json = null): { type: string; items?: number } {
  if (Array.isArray(value)) return { type: 'list', items: value.length };
  if (isObject(value)) return { type: 'map', items: Object.keys(value).length };
  return { type: value === null ? 'null' : typeof value };
}

function toListedVariable(variable: CompiledVariable, readers: readonly object[] = []): object {
  const { name, description, value, expression } = variable;
  const shape = expression ? { type: 'expression', expression: expression.source } : shapeOf(value);
  const readBy = readers.slice(0, MAX_NAMED_READERS);
  return { name, description, ...shape, readBy, readers: readers.length };
}

export function registerDefinitionRoutes(
  app: FastifyInstance,
  { services }: { readonly services: NodeServices },
): void {
  type Listing = { Querystring: PageQuery };
  app.get<Listing>('/v1/schemas', listRoute('Schemas', fields(schemaFields)), (request) =>
    pageOf(runningEngine(request).snapshot.content.schemas, request.query),
  );

  app.get<Listing>('/v1/variables', listRoute('Variables', VariableSchema), (request) => {
    const { content } = runningEngine(request).snapshot;
    const { items, next } = pageOf(content.variables, request.query);
    const readers = readersByVariable(content);
    return { items: items.map((one) => toListedVariable(one, readers.get(one.name))), next };
  });

  app.get<Listing>('/v1/chains', listRoute('Chains', ChainSchema), (request) => {
    const { items, next } = pageOf(runningEngine(request).snapshot.content.chains, request.query);
    return { items: items.map(({ when: _, evaluationOrder: __, ...chain }) => chain), next };
  });

  app.get<Listing>('/v1/exceptions', listRoute('Exceptions', ExceptionSchema), (request) => {
    const page = pageOf(runningEngine(request).snapshot.content.exceptions, request.query);
    const items = page.items.map((one) => ({
      ...one,
      when: one.when.source,
      expired: Date.parse(one.expiresAt) <= services.clock(),
    }));
    return { ...page, items };
  });
}
