import { BylawError } from '../../base/errors.ts';
import { quote } from '../../base/text.ts';
import type { ApiRoute } from '../../model/gateway/api.ts';
import {
  ANY_REST,
  ANY_SEGMENT,
  decodeSegment,
  foldCase,
  patternOf,
} from '../../model/gateway/api-route.ts';

interface TrieNode {
  readonly next: Map<string, TrieNode>;
  /** Names of routes, by method. */
  readonly routes: Map<string, string>;
}

const ANY_METHOD = '';
/** Most paths are like this, and every server reads them alike. */
const UNAMBIGUOUS_PATH = /^[a-z0-9/._-]*$/;

/**
 * Names the route of a request. Servers differ in whether letter case and matrix parameters
 * matter, so a path is read in each way, and belongs to a route if any reading does.
 */
export class RouteMatcher {
  readonly #exact = newTrieNode();
  readonly #folded = newTrieNode();
  /** Whether case folding leaves every route as it is. */
  readonly #isFolded: boolean;

  constructor(routes: readonly ApiRoute[]) {
    for (const route of routes) {
      const pattern = patternOf(route.path);
      insert(this.#exact, pattern, route);
      insert(this.#folded, pattern.map(foldCase), route);
    }
    this.#isFolded = routes.every(({ path }) =>
      patternOf(path).every((one) => one === foldCase(one)),
    );
  }

  /**
   * `path` is normalised and has no query. It throws `VALIDATION_ERROR` when two readings give two
   * routes: the policies of either could be the wrong ones.
   */
  match(method: string, path: string): string | undefined {
    if (this.#exact.next.size === 0 && this.#exact.routes.size === 0) return undefined;
    const upper = method.toUpperCase();
    const verb = upper === 'HEAD' ? 'GET' : upper;
    if (this.#isFolded && UNAMBIGUOUS_PATH.test(path))
      return find(this.#exact, verb, segmentsOf(path), 0);
    const names = new Set<string | undefined>();
    for (const segments of interpretationsOf(path)) {
      names.add(find(this.#exact, verb, segments, 0));
      names.add(find(this.#folded, verb, segments.map(foldCase), 0));
    }
    names.delete(undefined);
    const [name, other] = names;
    if (name === undefined || other === undefined) return name;
    throw new BylawError(
      'VALIDATION_ERROR',
      `the path could mean the route ${quote(name)} or the route ${quote(other)}; ` +
        'write it in the letter case of the route, with no matrix parameters',
    );
  }
}

function newTrieNode(): TrieNode {
  return { next: new Map(), routes: new Map() };
}

function insert(root: TrieNode, pattern: readonly string[], { name, method }: ApiRoute): void {
  let node = root;
  for (const segment of pattern) {
    const next = node.next.get(segment) ?? newTrieNode();
    node.next.set(segment, next);
    node = next;
  }
  node.routes.set(method ?? ANY_METHOD, name);
}

function segmentsOf(path: string): string[] {
  return path
    .split('/')
    .filter((segment) => segment !== '')
    .map(decodeSegment);
}

function interpretationsOf(path: string): string[][] {
  const segments = segmentsOf(path);
  if (!segments.some((segment) => segment.includes(';'))) return [segments];
  const bare: string[] = [];
  for (const segment of segments) {
    const [name = ''] = segment.split(';', 1);
    if (name === '..') bare.pop();
    else if (name !== '' && name !== '.') bare.push(name);
  }
  // Some servers end the path at its first semicolon, as at a question mark.
  const [head = ''] = path.split(';', 1);
  return [segments, bare, segmentsOf(head)];
}

/** From the left, a literal goes before `:name`, and that before `*`. */
function find(
  node: TrieNode | undefined,
  method: string,
  segments: readonly string[],
  at: number,
): string | undefined {
  if (!node) return undefined;
  const moreSpecific =
    at === segments.length
      ? routeAt(node, method)
      : (find(node.next.get(`=${segments[at]}`), method, segments, at + 1) ??
        find(node.next.get(ANY_SEGMENT), method, segments, at + 1));
  return moreSpecific ?? routeAt(node.next.get(ANY_REST), method);
}

function routeAt(node: TrieNode | undefined, method: string): string | undefined {
  return node?.routes.get(method) ?? node?.routes.get(ANY_METHOD);
}
