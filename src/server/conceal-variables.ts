// A Variable's value is in no answer, but the compiler's messages can quote its items and keys.

import { stringifyExactJson } from '../base/exact-json.ts';
import { isObject } from '../base/json.ts';
import type { SnapshotContent } from '../model/snapshot/snapshot.ts';

interface Explained {
  readonly code: string;
  readonly message: string;
  readonly help: string;
}

const CONCEALED = '[CONCEALED]';
const CONCEALED_HELP = "compare it with the Variable's value, or run bylaw lint to see more";
/** Messages cut a long text short, so texts are compared by their start. */
const COMPARED_CHARACTERS = 60;
/** One that was cut short may lack its closing quote. */
const QUOTED = /"((?:[^"\\]|\\.){79}|(?:[^"\\]|\\.)*)"?/g;

/** An error in a pattern ends with the part of it that is wrong. */
const PATTERN_PART = /`(.+)`$/s;

const startOf = (escaped: string): string => escaped.slice(0, COMPARED_CHARACTERS);

function collectTexts(value: unknown, texts: string[]): void {
  if (typeof value === 'string') texts.push(value);
  else if (Array.isArray(value)) for (const item of value) collectTexts(item, texts);
  else if (isObject(value)) collectTexts(Object.entries(value), texts);
}

/** Hides the text of running Variables in findings, unless the caller sent that text itself. */
export function concealVariables<Finding extends Explained>(
  findings: readonly Finding[],
  { variables = [] }: SnapshotContent,
  documents: readonly unknown[],
): readonly Finding[] {
  if (findings.length === 0 || variables.length === 0) return findings;
  const texts: string[] = [];
  for (const { value } of variables) collectTexts(value, texts);
  const starts = new Set(texts.map((text) => startOf(JSON.stringify(text).slice(1, -1))));
  const allText = texts.join('\n');
  const sent = stringifyExactJson(documents);
  const isSecret = (text: string): boolean =>
    starts.has(startOf(text)) && !sent.includes(startOf(text));
  const conceal = (text: string): string =>
    text
      .replace(PATTERN_PART, (quoted, part: string) =>
        allText.includes(part) && !sent.includes(part) ? CONCEALED : quoted,
      )
      .replace(QUOTED, (quoted, inner: string) => (isSecret(inner) ? CONCEALED : quoted));
  return findings.map((finding) => {
    const message = conceal(finding.message);
    // The help for an unknown key lists the known ones, and other help suggests a similar value.
    const listsKeys = finding.code === 'unknown-field' && finding.help.split(/,? /).some(isSecret);
    const reveals =
      listsKeys || message !== finding.message || conceal(finding.help) !== finding.help;
    return reveals ? { ...finding, message, help: CONCEALED_HELP } : finding;
  });
}
