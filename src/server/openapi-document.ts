import { compareText } from '../base/compare-text.ts';
import { isObject } from '../base/json.ts';

interface Operation {
  readonly operationId: string;
  requestBody?: Record<string, unknown>;
  responses: unknown;
}

export interface OpenApiDocument {
  readonly paths: Record<string, Record<string, Operation>>;
  readonly components: { schemas?: object };
}

/** The keys below these are the names of fields, not keywords. */
const NAME_MAPS = ['properties', 'patternProperties'];
/** These hold data. */
const VALUES = ['default', 'const', 'enum', 'examples'];
/** They are for editors and for our own messages. */
const PRIVATE = /^(x-|\w+ErrorMessage$|errorMessage$)/;

/** Rewrites the output of @fastify/swagger into a document that suits client generators. */
export function prepareForCodegen(
  document: OpenApiDocument,
  optionalBodies: readonly unknown[],
): object {
  const named = new Map<string, object>();
  for (const operation of Object.values(document.paths).flatMap((path) => Object.values(path))) {
    const { operationId, requestBody, responses } = operation;
    operation.responses = rewrite(responses, named, true);
    if (!requestBody) continue;
    const required = !optionalBodies.includes(operationId);
    operation.requestBody = { ...(rewrite(requestBody, named, false) as object), required };
  }
  const sorted = [...named].sort(([left], [right]) => compareText(left, right));
  document.components.schemas = Object.fromEntries(sorted);
  return document;
}

/** A schema with a title becomes a component. Answers are open, since a release may add fields. */
function rewrite(value: unknown, named: Map<string, object>, isAnswer: boolean): unknown {
  const inner = (item: unknown): unknown => rewrite(item, named, isAnswer);
  if (Array.isArray(value)) return value.map(inner);
  if (!isObject(value)) return value;
  const copy: Record<string, unknown> = {};
  for (const [key, item] of Object.entries(value)) {
    if (PRIVATE.test(key) || (isAnswer && key === 'additionalProperties' && item === false))
      continue;
    if (NAME_MAPS.includes(key) && isObject(item)) {
      copy[key] = Object.fromEntries(Object.entries(item).map(([name, one]) => [name, inner(one)]));
    } else copy[key] = VALUES.includes(key) ? item : inner(item);
  }
  if (typeof copy.title !== 'string') return copy;
  // A description may be that of one use, such as the codes of one error status.
  const { description, ...schema } = copy;
  named.set(copy.title, schema);
  return { $ref: `#/components/schemas/${copy.title}`, description };
}
