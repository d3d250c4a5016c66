import type { Scalar } from 'yaml';
import type { Path } from '../../base/json.ts';
import type { Span } from '../../model/diagnostic.ts';
import type { DocumentFinding } from '../finding.ts';

/** Where a value stands in its file. Much smaller than the syntax tree, which is not kept. */
export interface Place extends Span {
  readonly key?: Span;
  readonly style?: Scalar.Type;
  readonly children?: ReadonlyMap<string | number, Place>;
}

export interface PlacedValue {
  readonly value: unknown;
  readonly place: Place;
}

type Target = Pick<DocumentFinding, 'path' | 'onKey' | 'span'>;

export function placeAtPath(root: Place, path: Path): Place | undefined {
  return path.reduce<Place | undefined>((at, step) => at?.children?.get(step), root);
}

/** The source that a finding is about. A missing field is shown at the map that lacks it. */
export function locate(root: PlacedValue, text: string, target: Target): Span {
  let { place, value } = root;
  for (const step of target.path) {
    const child = place.children?.get(step);
    if (!child) return place.key ?? place;
    place = child;
    value = (value as Record<string, unknown>)[step];
  }
  if (target.span && typeof value === 'string') {
    return spanInScalar(place, text, countVisible(value, target.span));
  }
  const isHardToUnderline =
    place.start === place.end || (place.children && text[place.start]?.match(/[^[{]/));
  return target.onKey || isHardToUnderline ? (place.key ?? place) : place;
}

/**
 * Folding and indentation change only white space, so the n-th other character of a string's value
 * comes from the n-th such character or escape of its source. `span` counts in those characters.
 */
function spanInScalar(place: Place, text: string, span: Span): Span {
  const units = visibleUnits(place, text);
  const first = units[span.start];
  const last = units[Math.min(span.end, units.length) - 1];
  if (!first) return { start: last?.end ?? place.start, end: (last?.end ?? place.start) + 1 };
  return { start: first.start, end: Math.max(first.end, last?.end ?? 0) };
}

/** Restates offsets in `value` as counts of the characters that are not white space. */
function countVisible(value: string, span: Span): Span {
  const before = (offset: number): number => value.slice(0, offset).replace(/\s/g, '').length;
  return { start: before(span.start), end: before(span.end) };
}

const UNITS: Partial<Record<Scalar.Type, RegExp>> = {
  QUOTE_SINGLE: /''|\S/g,
  QUOTE_DOUBLE: /\\(?:x\w{2}|u\w{4}|U\w{8}|[\s\S])|\S/g,
};
const WHITE_ESCAPE = /^\\([\sntrvf_LP]|(x|u00)(20|0[9aAdD]))$/;

function visibleUnits(place: Place, text: string): Span[] {
  let { start, end } = place;
  if (place.style?.startsWith('QUOTE')) [start, end] = [start + 1, end - 1];
  if (place.style?.startsWith('BLOCK')) start = text.indexOf('\n', start) + 1;
  const pattern = (place.style && UNITS[place.style]) ?? /\S/g;
  return [...text.slice(start, end).matchAll(pattern)].flatMap(({ 0: unit, index }) => {
    if (WHITE_ESCAPE.test(unit)) return [];
    const span = { start: start + index, end: start + index + unit.length };
    const isSurrogatePair = /^\\U(?!0000)/.test(unit);
    return isSurrogatePair ? [span, span] : [span];
  });
}
