import { canonicalJson } from '../../base/canonical-json.ts';
import { describeType, isObject, type Json, type Path, setOwn } from '../../base/json.ts';
import { formatCount, quote, suggest } from '../../base/text.ts';
import { regexProblem } from '../../cel/regex.ts';
import { LIMITS } from '../../model/limits.ts';
import {
  JSON_TYPES,
  type JsonSchema,
  type JsonType,
  NUMBER_BOUNDS,
  SIZE_BOUNDS,
} from '../../model/policy/json-schema.ts';
import type { Report } from '../finding.ts';

type Written = Readonly<Record<string, unknown>>;
type Draft = { -readonly [Keyword in keyof JsonSchema]: JsonSchema[Keyword] };

const BOUNDS = [...NUMBER_BOUNDS, ...SIZE_BOUNDS];

const CHECKED = new Set<string>([
  ...['type', 'enum', 'const', 'pattern', 'properties', 'required', 'additionalProperties'],
  ...['items', 'anyOf', '$ref', ...BOUNDS],
]);

const ANNOTATIONS = new Set([
  ...['$schema', '$id', '$comment', '$defs', 'definitions', 'title', 'description', 'default'],
  ...['examples', 'example', 'deprecated', 'readOnly', 'writeOnly'],
  ...['contentEncoding', 'contentMediaType'],
]);

const ALTERNATIVES = new Map([
  ['format', 'check the text with pattern, or remove format'],
  ['oneOf', 'write anyOf'],
  ['allOf', 'write the keywords of its parts side by side'],
  ['nullable', 'list "null" among the types, as in type: [string, "null"]'],
  ['patternProperties', 'give additionalProperties a schema; until then any other key passes'],
  ['prefixItems', 'give items one schema for all the items; until then any item passes'],
]);

const TYPE_SPELLINGS = new Map([
  ...['int', 'long'].map((word) => [word, 'integer'] as const),
  ...['float', 'double'].map((word) => [word, 'number'] as const),
  ...['map', 'dict'].map((word) => [word, 'object'] as const),
  ['bool', 'boolean'],
  ['list', 'array'],
]);

const PAST_LIMIT = new Error('the schema is past a limit');

/** Checks a JSON Schema that an author wrote at `path`, and gives the form that is stored. */
export function compileJsonSchema(root: Written, path: Path, report: Report): JsonSchema {
  try {
    return new JsonSchemaCompiler(root, path, report).compile(root, [], 0);
  } catch (error) {
    if (error === PAST_LIMIT) return {};
    throw error;
  }
}

class JsonSchemaCompiler {
  readonly #root: Written;
  readonly #report: Report;
  /** The schemas that enclose the current one, to which no `$ref` may lead back. */
  readonly #enclosing = new Set<unknown>();
  #size = 0;

  constructor(root: Written, rootPath: Path, report: Report) {
    this.#root = root;
    // A definition is compiled once for each `$ref` to it.
    const reported = new Set<string>();
    this.#report = (finding) => {
      const key = JSON.stringify([finding.path, finding.code]);
      if (!reported.has(key)) report({ ...finding, path: [...rootPath, ...finding.path] });
      reported.add(key);
    };
  }

  compile(written: unknown, path: Path, depth: number): JsonSchema {
    this.#count(1, path, depth);
    if (typeof written === 'boolean') return written ? {} : { type: [] };
    if (!isObject(written)) {
      const help = typeof written === 'string' ? `write { type: ${written} }` : 'write a map';
      this.#refuse(path, `a schema must be a map, not ${describeType(written)}`, help);
      return {};
    }
    this.#enclosing.add(written);
    this.#warnOfUnchecked(written, path);
    const schema: Draft = {
      ...this.#scalarKeywords(written, path),
      ...this.#nestedKeywords(written, path, depth + 1),
    };
    const referenced = '$ref' in written && this.#follow(written.$ref, [...path, '$ref'], depth);
    this.#enclosing.delete(written);
    if (!referenced) return schema;
    return Object.keys(schema).length === 0 ? referenced : { ...schema, referenced };
  }

  #count(parts: number, path: Path, depth = 0): void {
    this.#size += parts;
    if (this.#size <= LIMITS.schemaParts && depth <= LIMITS.schemaDepth) return;
    const message =
      depth > LIMITS.schemaDepth
        ? `the schema is nested deeper than the limit of ${LIMITS.schemaDepth} levels`
        : `the schema has more than the limit of ${formatCount(LIMITS.schemaParts)} parts`;
    const help = 'describe only what policies rely on; a $ref counts each time that it is used';
    this.#report({ code: 'limit-exceeded', path, message, help });
    throw PAST_LIMIT;
  }

  #refuse(path: Path, message: string, help: string): undefined {
    this.#report({ code: 'invalid-value', path, message, help });
    return undefined;
  }

  #warnOfUnchecked(written: Written, path: Path): void {
    for (const keyword of Object.keys(written)) {
      const isTuple = keyword === 'items' && Array.isArray(written.items);
      const isKnown = CHECKED.has(keyword) || ANNOTATIONS.has(keyword) || keyword.startsWith('x-');
      if (isKnown && !isTuple) continue;
      const otherwise = isObject(written[keyword])
        ? 'if it is a field, move it under properties; otherwise test it in a policy'
        : 'test it in a policy, or remove it';
      this.#report({
        code: 'unchecked-keyword',
        path: [...path, keyword],
        onKey: true,
        message: isTuple
          ? 'a list under items is not checked'
          : `the keyword ${quote(keyword)} is not checked`,
        help:
          ALTERNATIVES.get(isTuple ? 'prefixItems' : keyword) ??
          suggest(keyword, [...CHECKED, ...ANNOTATIONS], otherwise),
      });
    }
  }

  #scalarKeywords(written: Written, path: Path): Draft {
    const schema: Draft = {};
    if ('type' in written) schema.type = this.#types(written.type, [...path, 'type']);
    if ('enum' in written || 'const' in written) schema.enum = this.#values(written, path);
    if ('pattern' in written) schema.pattern = this.#pattern(written.pattern, [...path, 'pattern']);
    if ('required' in written)
      schema.required = this.#names(written.required, [...path, 'required']);
    for (const bound of BOUNDS.filter((name) => name in written)) {
      const value = written[bound];
      const isSize = SIZE_BOUNDS.some((name) => name === bound);
      if (typeof value === 'number' && (!isSize || (Number.isInteger(value) && value >= 0))) {
        schema[bound] = value;
      } else {
        const wanted = isSize ? 'a whole number of 0 or more' : 'a number';
        this.#refuse([...path, bound], `${bound} must be ${wanted}`, 'write plain digits');
      }
    }
    return schema;
  }

  #types(written: unknown, path: Path): JsonType[] | undefined {
    const names: unknown[] = Array.isArray(written) ? written : [written];
    if (names.length === 0) return this.#refuse(path, 'type must not be empty', 'name a type');
    for (const [at, name] of names.entries()) {
      if (JSON_TYPES.includes(name as JsonType)) continue;
      const place = Array.isArray(written) ? [...path, at] : path;
      if (name === null) return this.#refuse(place, 'YAML reads null as no value', 'write "null"');
      const text = typeof name === 'string' ? name : JSON.stringify(name);
      const help = suggest(
        TYPE_SPELLINGS.get(text) ?? text,
        JSON_TYPES,
        `use ${JSON_TYPES.join(', ')}`,
      );
      return this.#refuse(place, `unknown type ${quote(text)}`, help);
    }
    return JSON_TYPES.filter((type) => names.includes(type));
  }

  #values(written: Written, path: Path): Json[] | undefined {
    const { enum: listed = [written.const] } = written;
    if (!Array.isArray(listed) || listed.length === 0) {
      return this.#refuse([...path, 'enum'], 'enum must be a list of values', 'write [a, b]');
    }
    // What is large in the snapshot counts, so that references cannot multiply it.
    this.#count(Math.ceil(JSON.stringify(listed).length / 100), [...path, 'enum']);
    if (!('const' in written)) return listed;
    return listed.filter((value) => canonicalJson(value) === canonicalJson(written.const));
  }

  #pattern(written: unknown, path: Path): string | undefined {
    if (typeof written !== 'string' || written.length > LIMITS.expressionBytes) {
      const message = `pattern must be a string of up to ${LIMITS.expressionBytes} characters`;
      return this.#refuse(path, message, "put it in single quotes: '...'");
    }
    const problem = regexProblem(written);
    if (problem) this.#report({ ...problem, path });
    this.#count(Math.floor(written.length / 10), path);
    return problem ? undefined : written;
  }

  #names(written: unknown, path: Path): string[] | undefined {
    if (!Array.isArray(written) || written.some((name) => typeof name !== 'string')) {
      const help = 'list the names beside properties, as in required: [amount]';
      return this.#refuse(path, 'required must be a list of names', help);
    }
    this.#count(Math.ceil(JSON.stringify(written).length / 100), path);
    return [...new Set<string>(written)].sort();
  }

  #nestedKeywords(written: Written, path: Path, depth: number): Draft {
    const { properties, additionalProperties, items, anyOf } = written;
    const inner = (value: unknown, ...steps: Path): JsonSchema =>
      this.compile(value, [...path, ...steps], depth);
    const schema: Draft = {};
    if (isObject(properties)) {
      const compiled: Record<string, JsonSchema> = {};
      for (const [key, value] of Object.entries(properties)) {
        this.#count(Math.floor(key.length / 100), [...path, 'properties', key]);
        setOwn(compiled, key, inner(value, 'properties', key));
      }
      schema.properties = compiled;
    } else if (properties !== undefined) {
      const help = 'write each name with its schema, as in amount: { type: number }';
      this.#refuse([...path, 'properties'], 'properties must be a map', help);
    }
    // These two unchecked keywords say what the ones after them leave out.
    if ('patternProperties' in written) schema.additionalProperties = {};
    else if (additionalProperties !== undefined) {
      schema.additionalProperties = inner(additionalProperties, 'additionalProperties');
    }
    if (items !== undefined && !Array.isArray(items) && !('prefixItems' in written)) {
      schema.items = inner(items, 'items');
    }
    if (Array.isArray(anyOf) && anyOf.length > 0) {
      schema.anyOf = anyOf.map((branch, at) => inner(branch, 'anyOf', at));
    } else if (anyOf !== undefined) {
      this.#refuse([...path, 'anyOf'], 'anyOf must be a list of schemas', 'list at least one');
    }
    return schema;
  }

  #follow(reference: unknown, path: Path, depth: number): JsonSchema | undefined {
    const steps = typeof reference === 'string' ? stepsOfPointer(reference) : undefined;
    if (!steps) {
      const help = 'copy the schema under $defs, and write $ref: "#/$defs/NAME", with the quotes';
      return this.#refuse(path, '$ref must point into this schema', help);
    }
    let target: unknown = this.#root;
    const targetPath: (string | number)[] = [];
    for (const step of steps) {
      const keys = typeof target === 'object' && target !== null ? target : {};
      if (!Object.hasOwn(keys, step)) {
        const help = suggest(step, Object.keys(keys), 'add the definition');
        return this.#refuse(path, `$ref points to nothing: there is no ${quote(step)}`, help);
      }
      targetPath.push(Array.isArray(keys) ? Number(step) : step);
      target = (keys as Written)[step];
    }
    if (!this.#enclosing.has(target)) return this.compile(target, targetPath, depth + 1);
    this.#report({
      code: 'cycle',
      path,
      message: `the schema is recursive: ${quote(String(reference))} holds this reference`,
      help: 'write out the levels that policies read, and end with {}, which matches anything',
    });
    return undefined;
  }
}

/** The keys of a JSON Pointer in a URL's fragment, such as `#/$defs/address`. */
function stepsOfPointer(reference: string): string[] | undefined {
  if (reference !== '#' && !reference.startsWith('#/')) return undefined;
  try {
    const steps = reference.split('/').slice(1).map(decodeURIComponent);
    return steps.map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'));
  } catch {
    return undefined;
  }
}
