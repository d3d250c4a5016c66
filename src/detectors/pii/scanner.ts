// Finds personal data in text, as spans that can be masked. structure/ takes the text apart into prose
// and labelled values, each built-in type has a detector in types/, and a check can add its own
// patterns and keywords. Like the injection detector beside it, it knows nothing of the engine.

import { PART_SEPARATOR, partsOf } from '../../base/text-parts.ts';
import type { CheckOf } from '../../model/schema/checks.ts';
import { SignCursor } from './clues.ts';
import { detectorsFor } from './detectors.ts';
import { type IsIgnored, ignoreMatcher } from './ignore.ts';
import { type NamedDetector, ProseScanner } from './prose-scanner.ts';
import { shortcuts } from './shortcuts.ts';
import { mergeSpans, type PiiSpan, placeholderOf } from './spans.ts';
import { fitSpans, numberSpan } from './structure/fit-spans.ts';
import { MAX_NAME_LENGTH } from './structure/labels.ts';
import type { QuietUntil } from './structure/region.ts';
import { contentOf, type Region } from './structure/region.ts';
import { isAllProse, StructureReader } from './structure/structure-reader.ts';
import { keywordDetector, patternDetector } from './types/custom.ts';

/** Values inside values, such as JSON in a JSON string. Anything deeper is read as prose. */
const MAX_DEPTH = 6;
const MAX_CLEAN_KEYS = 1000;

const reachOf = (detectors: readonly NamedDetector[]): number =>
  Math.max(0, ...detectors.map(([, { reach }]) => reach));

/** Finds what one `pii` check looks for. */
export class PiiScanner {
  /** A finding depends only on text this near to it. Infinite for a pattern like `a+`. */
  readonly reach: number;
  /** The same for the check's own patterns and keywords, which can match across structure. */
  readonly customReach: number;
  readonly isIgnored: IsIgnored | undefined;
  readonly #builtIn: readonly NamedDetector[];
  readonly #prose: ProseScanner;

  constructor({ patterns = [], keywords = [], ignore, ...options }: Omit<CheckOf<'pii'>, 'type'>) {
    const custom = patterns.map((source): NamedDetector => ['pattern', patternDetector(source)]);
    if (keywords.length > 0) custom.push(['keyword', keywordDetector(keywords)]);
    this.#builtIn = detectorsFor(options);
    this.isIgnored = ignore && ignoreMatcher(ignore);
    this.#prose = new ProseScanner(this.#builtIn, custom, this.isIgnored);
    this.customReach = reachOf(custom);
    this.reach = Math.max(this.customReach, reachOf(this.#builtIn));
  }

  /**
   * Returns the findings, sorted and not overlapping. `name` is the text's key in its map, which
   * labels it. Each part of a joined text is a text of its own.
   */
  find(text: string, name = ''): PiiSpan[] {
    const spans: PiiSpan[] = [];
    let offset = 0;
    for (const part of partsOf(text)) {
      for (const span of this.#find(part, name, 0))
        spans.push({ ...span, start: offset + span.start, end: offset + span.end });
      offset += part.length + PART_SEPARATOR.length;
    }
    return spans;
  }

  /** As `find`, for a text that has been taken apart already. */
  findAcross(text: string, regions: readonly Region[], depth = 0): PiiSpan[] {
    const spans = this.findWithin(text, regions, depth);
    const isPlain = regions.length === 1 && regions[0]?.type === 'prose' && !text.includes('\\');
    if (this.customReach === 0 || isPlain) return spans;
    // A pattern such as `"pin": "\d{4}"` is written for the text as it stands.
    return mergeSpans([...spans, ...fitSpans(text, regions, this.#prose.findCustom(text))]);
  }

  /** The findings inside these regions, which are in order. Nothing else of the text is looked at. */
  findWithin(text: string, regions: readonly Region[], depth = 0): PiiSpan[] {
    const spans: PiiSpan[] = [];
    regions.forEach(this.#regionScan(text, new SignCursor(this.#prose.signs, text), depth, spans));
    if (depth === 0) this.#prose.forgetLabels();
    return spans;
  }

  /** Where something starts in this prose that more text could make a finding, however far back. */
  unfinishedFrom(text: string): number {
    const starts = this.#builtIn.map(([, one]) => one.unfinishedFrom?.(text) ?? text.length);
    return Math.min(text.length, ...starts);
  }

  #find(text: string, name: string, depth: number): PiiSpan[] {
    const signs = new SignCursor(this.#prose.signs, text);
    if (signs.quietUntil(0, name) === text.length || !this.#prose.mayHold(text, name)) return [];
    const reader = new StructureReader(name);
    if (this.customReach > 0 || !shortcuts.areOn) {
      const regions: Region[] = [];
      reader.read(text, 0, true, regions);
      return this.findAcross(text, regions, depth);
    }
    // A long text has millions of regions, so each is scanned and dropped once the next is read.
    const spans: PiiSpan[] = [];
    const scan = this.#regionScan(text, signs, depth, spans);
    let last: Region | undefined;
    const push = (region?: Region): void => {
      if (last) scan(last);
      last = region;
    };
    const quietUntil: QuietUntil = (from, name) => {
      push();
      return signs.quietUntil(from, name);
    };
    reader.read(text, 0, true, { push, at: () => last, quietUntil });
    push();
    if (depth === 0) this.#prose.forgetLabels();
    return spans;
  }

  /** Builds the scan of a text's regions, which it must be given in order. */
  #regionScan(
    text: string,
    signs: SignCursor,
    depth: number,
    into: PiiSpan[],
  ): (region: Region) => void {
    // JSON repeats its keys, which are half of its regions.
    let cleanKeys: Set<string> | undefined;
    return (region) => {
      const { type, start, end, name } = region;
      if (signs.quietUntil(start, name) >= end) return;
      const written = text.slice(start, end);
      const isKey = type === 'string' && name === '' && written.length <= MAX_NAME_LENGTH;
      if (isKey && cleanKeys?.has(written)) return;
      // The scan of a value starts with the same test, unless it has escapes.
      const isTestedAgain = shortcuts.areOn && (type === 'number' || type === 'cell');
      if (!isTestedAgain && !this.#prose.mayHold(written, name)) return;
      const count = into.length;
      if (type === 'number') this.#findInNumber(written, region, into);
      else this.#findInContent(text, region, depth, into);
      if (!isKey || into.length > count || !shortcuts.areOn) return;
      cleanKeys ??= new Set();
      if (cleanKeys.size < MAX_CLEAN_KEYS) cleanKeys.add(written);
    };
  }

  #findInNumber(written: string, region: Region, into: PiiSpan[]): void {
    // A table of floats writes a whole number with a fraction of zero.
    const digits = written.endsWith('.0') ? written.slice(0, -2) : written;
    const [span] = this.#prose.find(digits, region.name);
    if (span) into.push(numberSpan(region, span, digits.slice(span.start, span.end)));
  }

  #findInContent(text: string, region: Region, depth: number, into: PiiSpan[]): void {
    const content = contentOf(text, region);
    const spans =
      region.type === 'prose' ||
      depth === MAX_DEPTH ||
      (shortcuts.areOn && isAllProse(content.text))
        ? this.#prose.find(content.text, region.name)
        : this.#find(content.text, region.name, depth + 1);
    for (const { kind, start, end, value, replacement = placeholderOf(kind) } of spans) {
      const [from, to] = [content.writtenAt(start), content.writtenAt(end)];
      const written = content.encode(replacement);
      into.push({
        kind,
        start: region.start + from,
        end: region.start + to,
        value: value ?? (to - from === end - start ? undefined : content.text.slice(start, end)),
        replacement: written === placeholderOf(kind) ? undefined : written,
      });
    }
  }
}
