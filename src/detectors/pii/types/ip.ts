import { cue, detectorOf, precededBy, scanFor } from '../detector.ts';

const OCTET = String.raw`(?:25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)`;
const DOTTED = String.raw`${OCTET}(?:\.${OCTET}){3}`;
const V4 = new RegExp(String.raw`(?<!(?<!\\)\w|\d\.)(${DOTTED})(?!\w|\.\d)`, 'g');

const VERSION_WORDS = cue('v|ver|versions?|release|build|firmware|section|chapter|clause|oid');
const followsVersionWord = precededBy(String.raw`${VERSION_WORDS}(?: is)?[\s"':=.]{0,5}`);
/** As in `Chrome/120.0.0.0`, `AssemblyVersion("1.0.0.0")` and `package==1.2.3.4`. */
const followsProduct = precededBy(String.raw`[A-Z][a-z]{2,20}/|Version[\s"':=(>]{1,5}|\w[=~]=`, '');

const GROUP = String.raw`[\da-f]{1,4}`;
const GROUPS = `${GROUP}(?::${GROUP}){0,6}`;
const SHORTENED = `(?:${GROUPS})?::(?:(?:${GROUP}:){0,5}${DOTTED}|${GROUPS})?`;
const V6 = new RegExp(
  String.raw`(?<!(?<!\\)\w|(?<![g-z])[\da-f]{2}:|::)(${GROUP}(?::${GROUP}){7}|${SHORTENED})(?!\w|:[\da-f:])`,
  'gi',
);

/** Slices such as `[1::2]`, names such as `Face::add` and hardware addresses have the form too. */
function isAddress(value: string): boolean {
  const groups = value.split(':').filter(Boolean);
  const hasLongGroup = groups.some(({ length }) => length > 3);
  return groups.length >= 2 && groups.length <= 8 && hasLongGroup && /\d/.test(value);
}

export const ip = detectorOf(80, [
  scanFor(V4, (_, text, start) => !followsVersionWord(text, start) && !followsProduct(text, start)),
  scanFor(V6, isAddress),
]);
