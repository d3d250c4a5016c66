import {
  cue,
  type Detector,
  detectorOf,
  LONG_NUMBER,
  LONG_NUMBER_BUT_DATE,
  scanFor,
  TOKEN_END,
  TOKEN_START,
} from '../detector.ts';
import { isQuantity, namesThing, wordsBefore } from '../number-context.ts';
import { WordPattern } from '../word-pattern.ts';

/** Only numbers that can be issued. */
const DASHED = new RegExp(
  String.raw`${TOKEN_START}((?!000|666|9)\d{3}-(?!00)\d\d-(?!0000)\d{4})${TOKEN_END}`,
  'g',
);

const NAMES = cue('ssns?|ss#|itin|social[ _-]?security');
const NAMED = new RegExp(
  String.raw`${NAMES}\D{0,30}${TOKEN_START}(\d{3}[ .-]?\d\d[ .-]?\d{4})${TOKEN_END}`,
  'gi',
);

function isPersonal(value: string, text: string, start: number): boolean {
  const isAmount = /^\d+$/.test(value) && isQuantity(text, start, start + value.length);
  return !isAmount && !namesThing(wordsBefore(text, start), value);
}

export const ssn: Detector = {
  ...detectorOf(
    112,
    [scanFor(DASHED, isPersonal), scanFor(new WordPattern(NAMED), isPersonal)],
    LONG_NUMBER,
  ),
  narrowClue: LONG_NUMBER_BUT_DATE,
  shortest: 9,
};
