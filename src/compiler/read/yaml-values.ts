import {
  type Alias,
  isAlias,
  isMap,
  isScalar,
  type Pair,
  type ParsedNode,
  type Scalar,
  type YAMLMap,
  type YAMLSeq,
} from 'yaml';
import { parseLargeInteger } from '../../base/exact-json.ts';
import { isObject, setOwn } from '../../base/json.ts';
import { quote } from '../../base/text.ts';
import type { DiagnosticCode, PlacedProblem, Span } from '../../model/diagnostic.ts';
import { LIMITS } from '../../model/limits.ts';
import { pastedInScalar } from './pasted-text.ts';
import type { Place, PlacedValue } from './places.ts';
import { cutByComment, LimitReached, unknownAlias } from './yaml-problems.ts';

interface Measured extends PlacedValue {
  /** About its length as JSON, with aliases expanded. */
  readonly bytes: number;
  /** Itself and all that it holds, with aliases expanded. */
  readonly values: number;
  readonly height: number;
}

interface ReadValue extends PlacedValue {
  readonly problems: PlacedProblem[];
  readonly respelled: ReadonlySet<unknown> | undefined;
}

type Child = readonly [key: string | number, child: Measured];
type ParsedPair = Pair<ParsedNode | null, ParsedNode | null>;

const NO_CHILDREN: Place['children'] = new Map();

const spanOf = (node: ParsedNode): Span => ({ start: node.range[0], end: node.range[1] });

/** Turns the syntax trees of one file into JSON values, resolving aliases and merge keys. */
export class ValueReader {
  readonly #text: string;
  #problems: PlacedProblem[] = [];
  #anchors = new Map<string, Measured>();
  #respelled: Set<unknown> | undefined;
  /** A Test holds requests, which may have long ids. No other document may: a snapshot is JSON. */
  #keepsLargeIntegers = false;
  /** These two are for all that has been read. */
  aliasedBytes = 0;
  values = 0;

  constructor(text: string) {
    this.#text = text;
  }

  read(root: ParsedNode): ReadValue {
    this.#problems = [];
    this.#anchors = new Map();
    this.#respelled = undefined;
    this.#keepsLargeIntegers = isMap(root) && (root as YAMLMap).get('kind') === 'Test';
    const { value, place, values } = this.#node(root, 0);
    this.values += values;
    return { value, place, problems: this.#problems, respelled: this.#respelled };
  }

  #node(node: ParsedNode, depth: number): Measured {
    let result: Measured;
    if (isAlias(node)) result = this.#alias(node);
    else if (isScalar(node)) result = this.#scalar(node);
    else if (depth >= LIMITS.nesting) throw new LimitReached('nesting', node.range[0]);
    else result = isMap(node) ? this.#map(node, depth + 1) : this.#list(node, depth + 1);

    if (depth + result.height > LIMITS.nesting) throw new LimitReached('nesting', node.range[0]);
    if (node.anchor) this.#anchors.set(node.anchor, result);
    return result;
  }

  #alias(node: Alias.Parsed): Measured {
    const target = this.#anchors.get(node.source);
    if (!target) {
      this.#problems.push(unknownAlias(node.source, spanOf(node)));
      return nothingAt(spanOf(node));
    }
    this.aliasedBytes += target.bytes;
    if (this.aliasedBytes > LIMITS.aliasedBytes) throw new LimitReached('aliases', node.range[0]);
    return target;
  }

  #scalar(node: Scalar.Parsed): Measured {
    const { source } = node;
    const mayBeLarge = this.#keepsLargeIntegers && typeof node.value === 'number';
    const value = (mayBeLarge && parseLargeInteger(source)) || node.value;
    const place = placeAt(spanOf(node), undefined, node.type, undefined);
    if (typeof value === 'number' && !isExact(value, source)) {
      const message = `${source.slice(0, 80)} cannot be kept exactly as a JSON number`;
      this.#report('invalid-value', message, 'put it in quotes to make it a string', place);
    }
    if (typeof value !== 'string' && String(value) !== source) {
      this.#respelled ??= new Set();
      this.#respelled.add(value);
    }
    // The composer builds a text piece by piece, at 32 bytes each. Reading it makes V8 join them.
    if (typeof value === 'string') value.includes('\0');
    if (typeof value === 'string' && node.type === 'PLAIN') {
      const problem = pastedInScalar(value, place) ?? cutByComment(value, place.end, this.#text);
      if (problem) this.#problems.push(problem);
    }
    return { value, place, bytes: source.length + 4, values: 1, height: 0 };
  }

  #list(node: YAMLSeq.Parsed, depth: number): Measured {
    const items = node.items.map((item) => this.#node(item as ParsedNode, depth));
    const value = items.map((item) => item.value);
    return collection(value, [...items.entries()], spanOf(node));
  }

  #map(node: YAMLMap.Parsed, depth: number): Measured {
    const entries = new Map<string, Measured>();
    const merged: Measured[] = [];
    for (const pair of node.items as ParsedPair[]) {
      const key = pair.key ? spanOf(pair.key) : spanOf(node);
      const name = this.#keyName(pair.key, key);
      const child = pair.value ? this.#node(pair.value, depth) : nothingAt(key);
      const { place } = child;
      const keyed = { ...child, place: placeAt(place, key, place.style, place.children) };
      if (name === '<<' && (pair.key as Scalar).type === 'PLAIN') merged.push(keyed);
      else if (!entries.has(name)) entries.set(name, keyed);
      else
        this.#report('duplicate-key', `${quote(name)} is given twice`, 'remove one of them', key);
    }
    for (const source of merged) this.#merge(source, entries);

    const value: Record<string, unknown> = {};
    for (const [name, child] of entries) setOwn(value, name, child.value);
    return collection(value, [...entries], spanOf(node));
  }

  #keyName(key: ParsedNode | null, span: Span): string {
    const pasted = isScalar(key) && key.type === 'PLAIN' && pastedInScalar(key.source, span);
    if (pasted) this.#problems.push(pasted);
    if (isScalar(key)) return typeof key.value === 'string' ? key.value : key.source;
    const help = 'if this is meant as text, put the whole value in quotes';
    this.#report('needs-quotes', 'a key must be plain text', help, span);
    return this.#text.slice(span.start, span.end);
  }

  /** The map's own keys win, then the first map that has the key. */
  #merge(source: Measured, entries: Map<string, Measured>): void {
    const maps = Array.isArray(source.value) ? childrenOf(source) : [['', source] as const];
    let { bytes, values } = source;
    for (const [, map] of maps) {
      if (!isObject(map.value)) {
        const span = source.place.key ?? source.place;
        this.#report('invalid-value', '<< merges only maps', 'write <<: *anchor', span);
        return;
      }
      for (const [name, child] of childrenOf(map)) {
        if (entries.has(String(name))) continue;
        entries.set(String(name), { ...child, bytes, values });
        [bytes, values] = [0, 0];
      }
    }
  }

  #report(code: DiagnosticCode, message: string, help: string, { start, end }: Span): void {
    this.#problems.push({ code, message, help, start, end });
  }
}

function isExact(value: number, source: string): boolean {
  return /^[-+]?\d+$/.test(source) ? Number.isSafeInteger(value) : Number.isFinite(value);
}

/** One is kept for each value of a project. Made by spreading, it would take more memory. */
function placeAt(
  { start, end }: Span,
  key: Place['key'],
  style: Place['style'],
  children: Place['children'],
): Place {
  return { start, end, key, style, children };
}

function nothingAt(place: Span): Measured {
  return { value: null, place, bytes: 4, values: 1, height: 0 };
}

function collection(value: unknown, entries: readonly Child[], span: Span): Measured {
  const children = new Map<string | number, Place>();
  let [bytes, values, height] = [2, 1, 0];
  for (const [key, child] of entries) {
    children.set(key, child.place);
    bytes += child.bytes + (typeof key === 'string' ? key.length : 0);
    values += child.values;
    height = Math.max(height, child.height);
  }
  const place = placeAt(span, undefined, undefined, children.size > 0 ? children : NO_CHILDREN);
  return { value, place, bytes, values, height: height + 1 };
}

/** Sizes are not kept for each child, so these carry the most that the parent allows. */
function childrenOf({ value, place, bytes, values, height }: Measured): Child[] {
  return [...(place.children ?? [])].map(([key, childPlace]) => [
    key,
    {
      value: (value as Record<string, unknown>)[key],
      place: childPlace,
      bytes,
      values,
      height: height - 1,
    },
  ]);
}
