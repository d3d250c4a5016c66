import { formatPath, isObject, type JsonObject, type Path } from '../../base/json.ts';
import { LIMITS } from '../../model/limits.ts';
import { readsOf } from '../../model/policy/policy-reads.ts';
import { type FieldPath, isAffected, type Read } from '../../model/policy/reads.ts';
import type { EntryPoint } from '../../model/schema/policy.ts';
import { variablesOf } from '../../model/snapshot/project-variables.ts';
import type {
  CompiledPolicy,
  CompiledRequestSchema,
  SnapshotContent,
} from '../../model/snapshot/snapshot.ts';
import { exceptionsOf, readsOfException } from '../exception-reads.ts';
import { REPLAY_TRAITS } from './entry-points.ts';
import { isReadBySchema } from './schema-reads.ts';

const WHOLE_REQUEST: FieldPath = [];
const REQUEST_FIELDS = ['method', 'path', 'query', 'headers', 'body'];
const MAX_CACHED_PATHS = 1000;
const CONTENT: readonly Read[] = [{ path: ['action', 'payload'] }];

/** A policy's own conditions, or one of its exceptions. */
interface Reader {
  readonly policy: CompiledPolicy;
  readonly reads: readonly Read[];
  readonly untilMs: number;
}

function exceptionReadersIn(side: SnapshotContent): Reader[] {
  return side.policies.flatMap((policy) =>
    exceptionsOf(policy, side).map((exception) => ({
      policy,
      reads: readsOfException(exception, side),
      untilMs: Date.parse(exception.expiresAt),
    })),
  );
}

/** Tells whether redaction took anything from a request that a policy or a schema could read. */
export class RedactionChecker {
  readonly #allReaders: readonly Reader[];
  readonly #schemas: readonly CompiledRequestSchema[];
  /** What is read before any policy runs. */
  readonly #routing: Record<EntryPoint, readonly Read[]>;
  readonly #comparesContent: boolean;
  /** Recordings hide the same few paths again and again. */
  readonly #readers = new Map<string, Reader[]>();

  constructor(policies: readonly CompiledPolicy[], sides: readonly SnapshotContent[] = []) {
    const readsIn = (kind: 'chains' | 'silences'): Read[] =>
      sides.flatMap((side) =>
        side[kind].flatMap(({ when }) => (when ? variablesOf(side).readsOf(when.lowered) : [])),
      );
    this.#routing = {
      enforce: REPLAY_TRAITS.enforce.routing,
      moderate: [...REPLAY_TRAITS.moderate.routing, ...readsIn('chains')],
      dispatch: [...REPLAY_TRAITS.dispatch.routing, ...readsIn('silences')],
      gateway: REPLAY_TRAITS.gateway.routing,
    };
    this.#comparesContent = policies.some(
      ({ enabled, action }) => enabled && action.type === 'deduplicate' && !action.key,
    );
    const variables = (sides.length > 0 ? sides : [{}]).map(variablesOf);
    const own = policies.map((policy) => ({
      policy,
      reads: variables.flatMap((side) => readsOf(policy, side)),
      untilMs: Infinity,
    }));
    this.#allReaders = [...own, ...sides.flatMap(exceptionReadersIn)].filter(
      ({ policy }) => policy.enabled,
    );
    this.#schemas = sides.flatMap(({ schemas = [] }) => schemas);
  }

  /** A request that is decided the same way as the original. Undefined if too much is hidden. */
  substituteRequest(
    entry: EntryPoint,
    request: JsonObject,
    listed: readonly unknown[],
    unrecorded: readonly FieldPath[] = [],
    timeMs = 0,
  ): JsonObject | undefined {
    const { runs } = REPLAY_TRAITS[entry];
    const byContent = this.#comparesContent && request.dedupKey === undefined;
    const routing = [...this.#routing[entry], ...(byContent ? CONTENT : [])];
    const hidden = hiddenPathsOf(request, listed);
    const matters = (path: FieldPath): boolean =>
      routing.some((read) => isAffected(read, path)) ||
      this.#schemas.some((schema) => isReadBySchema(schema, entry, request, path)) ||
      this.#readersOf(path).some(
        ({ policy, untilMs }) =>
          timeMs < untilMs && policy.appliesTo.includes(entry) && runs(policy, request),
      );
    const named = entry === 'gateway' ? hidden.map(exchangeVariable) : hidden;
    const variables = entry === 'dispatch' ? hidden.flatMap(asVariables) : named;
    if ([...variables, ...unrecorded].some(matters)) return undefined;
    return withoutPlaceholders(request, hidden);
  }

  #readersOf(path: FieldPath): Reader[] {
    const key = JSON.stringify(path);
    const known = this.#readers.get(key);
    if (known) return known;
    const readers = this.#allReaders.filter(({ reads }) =>
      reads.some((read) => isAffected(read, path)),
    );
    if (this.#readers.size >= MAX_CACHED_PATHS) this.#readers.clear();
    this.#readers.set(key, readers);
    return readers;
  }
}

/** A placeholder where a number, a list or a map belongs would not be valid, and nothing reads it. */
function withoutPlaceholders(request: JsonObject, hidden: readonly FieldPath[]): JsonObject {
  const unread = hidden.filter((path) => path.length === 1).flat();
  const kept = Object.fromEntries(Object.entries(request).filter(([key]) => !unread.includes(key)));
  const { tool } = kept;
  if (!isObject(tool) || typeof tool.args !== 'string') return kept;
  return { ...kept, tool: { ...(tool as JsonObject), args: {} } };
}

/**
 * Finds a record's `redacted` paths in its request, since their spelling is ambiguous where a key
 * holds a dot. One that is not found was cut short, and could be anywhere.
 */
function hiddenPathsOf(request: JsonObject, listed: readonly unknown[]): FieldPath[] {
  const wanted = new Set(listed.map(String).filter((text) => !text.startsWith('decision.')));
  if (wanted.size === 0) return [];
  const missing = new Set(wanted);
  const hidden: FieldPath[] = [];
  const visit = (value: unknown, path: Path): void => {
    if (typeof value === 'string') {
      const text = formatPath(['request', ...path]);
      if (wanted.has(text)) hidden.push(extentOf(path, value));
      missing.delete(text);
    } else if (typeof value === 'object' && value !== null && path.length <= LIMITS.nesting) {
      const children = Array.isArray(value) ? value.entries() : Object.entries(value);
      for (const [key, child] of children) visit(child, [...path, key]);
    }
  };
  visit(request, []);
  return missing.size > 0 ? [WHOLE_REQUEST] : hidden;
}

function extentOf(path: Path, placeholder: string): FieldPath {
  const listAt = path.findIndex((step) => typeof step === 'number');
  if (listAt >= 0) return path.slice(0, listAt) as FieldPath;
  // A key that holds the placeholder was itself redacted, and may have been any key of its map.
  const keys = path as FieldPath;
  return keys.at(-1)?.includes(placeholder) ? keys.slice(0, -1) : keys;
}

/** The names by which conditions read a part of a dispatch request. */
function asVariables(path: FieldPath): FieldPath[] {
  const [field, ...keys] = path;
  if (field === undefined) return [WHOLE_REQUEST];
  const own = ['action', field === 'actionType' ? 'type' : field, ...keys];
  return field === 'metadata' ? [own, path] : [own];
}

/** The name by which conditions read a part of a written exchange. */
function exchangeVariable(path: FieldPath): FieldPath {
  return REQUEST_FIELDS.includes(path[0] ?? '') ? ['request', ...path] : path;
}
