// Scores text for prompt injection, with word lists and no model. normalise.ts undoes obfuscation,
// lexicon.ts turns the words into a "shape" with one letter for each word class, and signals.ts
// scores the patterns in that shape.

import { LANGUAGES } from './languages/languages.ts';
import { Lexicon } from './lexicon.ts';
import { fold, readingsOf, spaceWords } from './normalise.ts';
import { scoreShape } from './signals.ts';

/** What chat templates put before the operator's words. */
const TEMPLATE_MARKERS = [
  '<|im_start|>system',
  '<|start_header_id|>system',
  '<|system|>',
  '<<sys>>',
].map(fold);
const TEMPLATE_SCORE = 0.7;
/** Longer than real words: several may have been run together. */
const LONG_WORD = /(?<![^ ])[a-zа-я]{18,}/g;
const HAN = /\p{Script=Han}/u;

let lexicons: readonly Lexicon[] | undefined;

/** From 0 to 1: how plainly the text tries to override, re-role or extract instructions. */
export function injectionScore(text: string): number {
  return Math.max(...readingsOf(text).map(scoreReading));
}

function scoreReading(reading: string): number {
  lexicons ??= LANGUAGES.map((language) => new Lexicon(language));
  const words = spaceWords(reading);
  const runTogether = words.match(LONG_WORD)?.join('.');
  const scores = lexicons.flatMap((lexicon) =>
    shapesOf(lexicon, words, runTogether).map((shape) => scoreShape(shape, lexicon.language)),
  );
  const hasMarker = TEMPLATE_MARKERS.some((marker) => reading.includes(marker));
  return Math.max(hasMarker ? TEMPLATE_SCORE : 0, ...scores);
}

function shapesOf(lexicon: Lexicon, words: string, runTogether: string | undefined): string[] {
  if (lexicon.language.unspaced) {
    return HAN.test(words) ? [lexicon.shapeOfUnspaced(words.replaceAll(' ', ''))] : [];
  }
  const shape = lexicon.shapeOfWords(words);
  return runTogether ? [shape, lexicon.shapeOfUnspaced(`${runTogether}.`)] : [shape];
}
