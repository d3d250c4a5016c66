import type { PiiScanner } from '../../detectors/pii/scanner.ts';
import type { PiiSpan } from '../../detectors/pii/spans.ts';
import { someTextOrNumber, type TextPath } from '../text-fields.ts';
import { LONG_SCAN, type NamedText, type ScanPool, sizeOf } from './scan.ts';
import { scannerFor } from './scanners.ts';

/** What a `pii` check looks for, wherever it looks. */
export interface PiiSearch {
  /** From `soughtBy`. */
  readonly sought: string;
  readonly scanner: PiiScanner;
}

export function piiSearch(sought: string): PiiSearch {
  return { sought, scanner: scannerFor(sought) };
}

/** By the text's name, and then by the text. */
type Found = Map<string, Map<string, readonly PiiSpan[]>>;

/** To scan a shorter text again costs less than to keep its findings in a map. */
const MIN_KEPT_LENGTH = 128;
/** The first few are kept in a list, since a map reads all of a text to hash it. */
const MAX_LISTED = 8;

// As an entry of a WeakMap, each request's texts would outlive the collection of young objects.
const FINDINGS = Symbol('findings');
const findingsOf = (owner: { [FINDINGS]?: PiiFindings } | undefined): PiiFindings | undefined =>
  owner?.[FINDINGS];

/** What has been found in the texts of one request, so that none is scanned twice for the same. */
export class PiiFindings {
  readonly #listed: (NamedText & { sought: string; spans: readonly PiiSpan[] })[] = [];
  #bySought: Map<string, Found> | undefined;
  readonly #owner: object | undefined;

  private constructor(owner: object | undefined) {
    this.#owner = owner;
  }

  /**
   * Those of an object that lives as long as its request does. Only a node shares them that way: the
   * caller of a library may keep one object, and change it, for ever.
   */
  static of(owner: object | undefined): PiiFindings {
    return findingsOf(owner) ?? new PiiFindings(owner);
  }

  /** As `of`, but what is found later is kept only if something was before. */
  static keptFor(owner: object | undefined): PiiFindings {
    return findingsOf(owner) ?? new PiiFindings(undefined);
  }

  find({ sought, scanner }: PiiSearch, text: string, name: string): readonly PiiSpan[] {
    const known = this.#known(sought, text, name);
    if (known) return known;
    const spans = scanner.find(text, name);
    if (this.#listed.length < MAX_LISTED || text.length >= MIN_KEPT_LENGTH)
      this.#keep(sought, { text, name }, spans);
    return spans;
  }

  /** If `find` would take long on the texts at these paths, has the pool scan them first. */
  prepare(
    { sought }: PiiSearch,
    variables: unknown,
    paths: readonly TextPath[],
    pool: ScanPool | undefined,
  ): Promise<void> | undefined {
    if (!pool) return undefined;
    const texts: NamedText[] = [];
    someTextOrNumber(variables, paths, (text, name) => {
      if (!this.#known(sought, text, name)) texts.push({ text, name });
      return false;
    });
    const size = sizeOf(texts);
    if (size < LONG_SCAN) return undefined;
    return pool.run('pii', { sought, texts }, size).then((found) => {
      for (const [at, one] of texts.entries()) this.#keep(sought, one, found[at] as PiiSpan[]);
    });
  }

  #known(sought: string, text: string, name: string): readonly PiiSpan[] | undefined {
    const listed = this.#listed.find(
      (one) => one.sought === sought && one.name === name && one.text === text,
    );
    return listed?.spans ?? this.#bySought?.get(sought)?.get(name)?.get(text);
  }

  #keep(sought: string, { text, name }: NamedText, spans: readonly PiiSpan[]): void {
    if (this.#listed.length === 0 && this.#owner)
      Reflect.defineProperty(this.#owner, FINDINGS, { value: this, configurable: true });
    if (this.#listed.length < MAX_LISTED) {
      this.#listed.push({ sought, text, name, spans });
      return;
    }
    this.#bySought ??= new Map();
    const found: Found = this.#bySought.get(sought) ?? new Map();
    this.#bySought.set(sought, found.set(name, (found.get(name) ?? new Map()).set(text, spans)));
  }
}
