// The functions beyond core CEL and its strings: the standard extensions, and those for rules on
// paths, URLs and JSON text. One file for each subject, declared as in functions/.

import type { Overload } from '../functions/overload.ts';
import { ENCODERS } from './encoders.ts';
import { LISTS } from './lists.ts';
import { MATH } from './math.ts';
import { NETWORK } from './network.ts';
import { PATHS } from './paths.ts';
import { REGEX } from './regex.ts';
import { SETS } from './sets.ts';
import { URLS } from './urls.ts';

export const EXTENSIONS: readonly Overload[] = [
  ...ENCODERS,
  ...LISTS,
  ...MATH,
  ...NETWORK,
  ...PATHS,
  ...REGEX,
  ...SETS,
  ...URLS,
];
