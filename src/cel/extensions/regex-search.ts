import { type Matcher, MatcherInput, type RE2JS } from 're2js';
import { COST_EXCEEDED, spend } from '../cost.ts';
import type { Frame } from '../frame.ts';

const SEARCH_COST = 60;

/**
 * A String object that charges for each character as RE2 reads it. One search takes linear time, but each
 * search of a series may read to the end: `a*b|a` does, on a run of "a". So the cost of finding
 * every match cannot be told from the length of the text.
 */
function meteredText(text: string, frame: Frame, costPerRead: number): object {
  // Not a subclass: merely declaring one of String slows every string method in V8.
  return Object.assign(Object(text), {
    charCodeAt(at: number): number {
      charge(frame, costPerRead);
      return text.charCodeAt(at);
    },
    indexOf(needle: string, from = 0): number {
      const at = text.indexOf(needle, from);
      charge(frame, 1 + (((at < 0 ? text.length : at) - from + needle.length) >>> 3));
      return at;
    },
  });
}

/** Throws, as nothing else can stop RE2 in the middle of a search. */
function charge(frame: Frame, units: number): void {
  if (!spend(frame, units)) throw COST_EXCEEDED;
}

/**
 * Calls `visit` on each of the first `limit` matches, or on all if `limit` is negative.
 * False means that the budget has run out.
 */
export function forEachMatch(
  regex: RE2JS,
  text: string,
  limit: number,
  frame: Frame,
  visit: (match: Matcher) => void,
): boolean {
  const metered = meteredText(text, frame, Math.max(1, regex.programSize() / 8));
  const matcher = regex.matcher(MatcherInput.utf16(metered));
  try {
    for (let count = 0, previousEnd = -1; count !== limit; previousEnd = matcher.end()) {
      charge(frame, SEARCH_COST);
      if (!matcher.find()) break;
      // As in Go, an empty match right after another match does not count.
      if (matcher.end() === previousEnd) continue;
      visit(matcher);
      count++;
    }
  } catch (error) {
    if (error !== COST_EXCEEDED) throw error;
  }
  return frame.budget >= 0;
}
