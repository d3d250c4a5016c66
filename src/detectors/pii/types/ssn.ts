import { cue, detectorOf, isNamedAsId, scanFor, TOKEN_END, TOKEN_START } from '../detector.ts';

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

export const ssn = detectorOf(80, [
  scanFor(DASHED, (_, text, start) => !isNamedAsId(text, start)),
  scanFor(NAMED),
]);
