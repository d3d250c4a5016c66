import type { Detector } from '../detector.ts';

// Scripts without spaces are kept apart, or an address would take its whole sentence with it.
const SPACED = String.raw`\p{sc=Latin}\p{sc=Greek}\p{sc=Cyrillic}\p{M}`;
const LOCAL = String.raw`(?<!\\)[${SPACED}\d_+][${SPACED}\d_+.%'-]{0,63}|[\p{L}\p{M}]{1,32}`;
const LABEL = String.raw`[\p{L}\p{M}\d-]{1,63}`;
const TOP_LEVEL = String.raw`xn--[a-z\d-]{1,24}|[${SPACED}]{2,24}|\p{L}{2,6}`;
/** As in `logo@2x.png`. */
const NOT_AN_IMAGE = String.raw`(?!\dx\.(?:png|jpe?g|gif|webp|svg)\b)`;

/** It starts at the @ and looks back, so a long word costs nothing. */
const ADDRESS = new RegExp(String.raw`@${NOT_AN_IMAGE}(?:${LABEL}\.){1,6}(?:${TOP_LEVEL})`, 'gu');
const LOCAL_PART = new RegExp(`(?<=(${LOCAL}))`, 'uy');

export const emailAddress: Detector = {
  reach: 480,
  scan(text, onMatch): void {
    ADDRESS.lastIndex = 0;
    for (let match = ADDRESS.exec(text); match; match = ADDRESS.exec(text)) {
      LOCAL_PART.lastIndex = match.index;
      const local = LOCAL_PART.exec(text)?.[1];
      if (local) onMatch(match.index - local.length, ADDRESS.lastIndex);
    }
  },
};
