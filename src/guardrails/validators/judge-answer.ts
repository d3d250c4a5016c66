// Finds a judge's verdict in what the model wrote. Servers that do not enforce a schema let it write
// thoughts and prose around the JSON, and there it may quote a verdict that the judged text planted.

import type { JsonObject } from '../../base/json.ts';
import type { ValidatorOutcome } from '../../model/guardrails/validator-answer.ts';
import { parseObject } from './protocol.ts';

const FENCED = /^\s*```(?:json)?\r?\n(.*)```\s*$/s;
const THOUGHT_START = /^\s*<(?:think|thinking|thought|reasoning)>/i;
const THOUGHT_END = /<\/(?:think|thinking|thought|reasoning)>/i;
/** The second form is an escaped letter, with which JSON could spell the first. */
const LIKE_A_VERDICT = /allowed[\W_nrt]*(?:true|false)|\\u00[67]/i;
/** A brace that starts no object may take reading the whole answer to rule out. */
const MAX_FALSE_STARTS = 64;

const STRICTEST_FIRST = ['deny', 'error', 'ambiguous', 'allow'];
const NOT_AN_OBJECT = { error: "the model's answer is not a JSON object" };
const MAY_BE_PLANTED = {
  error:
    "the model's answer has other text around its verdict, which may be quoted from the content",
};

/** `judged` is all that the model was asked to judge, and `read` checks one verdict. */
export function findVerdict(
  written: string,
  judged: string,
  read: (verdict: JsonObject) => ValidatorOutcome,
): ValidatorOutcome {
  const whole = bareObject(written);
  if (whole) return read(whole);
  const end = THOUGHT_END.exec(written);
  if (!end && THOUGHT_START.test(written)) return NOT_AN_OBJECT;
  // If the content has the closing tag, there is no telling where the thoughts end.
  const answer =
    end && !THOUGHT_END.test(judged) ? written.slice(end.index + end[0].length) : written;
  const bare = bareObject(answer);
  if (bare) return read(bare);

  const outcome = strictestOf(verdictsIn(answer).map(read));
  const isDenial = 'decision' in outcome && outcome.decision === 'deny';
  return !isDenial && LIKE_A_VERDICT.test(judged) ? MAY_BE_PLANTED : outcome;
}

const bareObject = (text: string): JsonObject | undefined =>
  parseObject(FENCED.exec(text)?.[1] ?? text);

function strictestOf(outcomes: readonly ValidatorOutcome[]): ValidatorOutcome {
  const rankOf = (one: ValidatorOutcome): number =>
    STRICTEST_FIRST.indexOf('error' in one ? 'error' : one.decision);
  return outcomes.toSorted((left, right) => rankOf(left) - rankOf(right))[0] ?? NOT_AN_OBJECT;
}

/** The outermost JSON objects that have the key `allowed`. None, if there are too many to try. */
function verdictsIn(text: string): JsonObject[] {
  const verdicts: JsonObject[] = [];
  const starts = /\{\s*"/g;
  for (let falseStarts = 0; falseStarts < MAX_FALSE_STARTS; ) {
    const start = starts.exec(text)?.index;
    if (start === undefined) return verdicts;
    const end = endOfObject(text, start);
    const object = parseObject(text.slice(start, end));
    if (object) starts.lastIndex = end;
    else falseStarts++;
    if (object && 'allowed' in object) verdicts.push(object);
  }
  return [];
}

/** The position after the matching brace, or `start` if there is none. */
function endOfObject(text: string, start: number): number {
  let depth = 0;
  let isInString = false;
  for (let at = start; at < text.length; at++) {
    const character = text[at];
    if (character === '"') isInString = !isInString;
    else if (isInString) at += Number(character === '\\');
    else if (character === '{') depth++;
    else if (character === '}' && --depth === 0) return at + 1;
  }
  return start;
}
