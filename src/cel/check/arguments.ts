import { quote } from '../../base/text.ts';
import { LIMITS } from '../../model/limits.ts';
import { CelError } from '../error.ts';
import { parseCidr, parseIp } from '../extensions/ip-address.ts';
import { parseReplacement, TOO_MANY_GROUPS } from '../extensions/regex.ts';
import { Frame } from '../frame.ts';
import { takesTimeZone } from '../functions/calendar.ts';
import { format } from '../functions/format.ts';
import { cachedRegex, regexProblem } from '../regex.ts';
import { wallClock } from '../time.ts';
import { Timestamp } from '../values.ts';
import { type CheckProblem, constantValue, literalText, type Typed } from './context.ts';
import {
  type CelType,
  comparable,
  DYN,
  elementOf,
  fits,
  formatType,
  isNumeric,
  isOpen,
  isOrdered,
} from './types.ts';

/** `at` is the position of the argument at fault. Without it, the fault is the whole call's. */
export type ArgumentProblem = CheckProblem & { readonly at?: number };
type ArgumentCheck = (args: readonly Typed[], name: string) => ArgumentProblem | undefined;

const code = 'invalid-expression';

const timeZone: ArgumentCheck = (args) => {
  const zone = constantValue(args[1]);
  if (typeof zone !== 'string') return undefined;
  const clock = wallClock(new Timestamp(0n), zone);
  if (!(clock instanceof CelError)) return undefined;
  return { at: 1, code, message: `unknown time zone ${quote(zone)}`, help: clock.message };
};

/** Tries a constant template on zeros, which every clause can show. */
const template: ArgumentCheck = ([receiver, values]) => {
  const text = literalText(receiver);
  if (text === undefined) return undefined;
  const count = values?.lowered.kind === 'list' ? values.lowered.items.length : text.length;
  const frame = new Frame({});
  frame.budget = LIMITS.expressionCost;
  const result = format(text, new Array(count).fill(0n), frame);
  if (!(result instanceof CelError)) return undefined;
  const help = 'give one value for each %s, %d, %f, %e, %b, %o or %x; write %% for a percent sign';
  return { code, message: result.message, help };
};

const pattern: ArgumentCheck = (args) => {
  const text = constantValue(args[1]);
  const problem = typeof text === 'string' ? regexProblem(text) : undefined;
  return problem && { at: 1, ...problem };
};

function groupCount(argument: Typed | undefined): number | undefined {
  const text = constantValue(argument);
  const regex = typeof text === 'string' ? cachedRegex(text) : undefined;
  return typeof regex === 'object' ? regex.groupCount() : undefined;
}

const extraction: ArgumentCheck = (args, name) => {
  if ((groupCount(args[1]) ?? 0) <= 1) return pattern(args, name);
  const help = 'keep the group that you want, and write the others as (?:...)';
  return { at: 1, code: 'invalid-regex', message: TOO_MANY_GROUPS.message, help };
};

const replacement: ArgumentCheck = (args, name) => {
  const text = constantValue(args[2]);
  const pieces = typeof text === 'string' && parseReplacement(text, groupCount(args[1]) ?? 9);
  if (!(pieces instanceof CelError)) return pattern(args, name);
  const help = String.raw`in a raw string, \1 is the first group, \0 the match and \\ a backslash`;
  return { at: 2, code, message: pieces.message, help };
};

function parsedBy(parse: (text: string) => unknown, what: string, at: number): ArgumentCheck {
  return (args) => {
    const text = constantValue(args[at]);
    if (typeof text !== 'string') return undefined;
    const parsed = parse(text);
    if (!(parsed instanceof CelError)) return undefined;
    return { at, code, message: `invalid ${what} ${quote(text)}`, help: parsed.message };
  };
}

const notNegative: ArgumentCheck = (args, name) => {
  const at = args.findIndex((argument, position) => {
    const value = position > 0 && constantValue(argument);
    return typeof value === 'bigint' && value < 0n;
  });
  if (at < 0) return undefined;
  return {
    at,
    code,
    message: `${name}() cannot take a negative number here`,
    help: 'use 0 or more',
  };
};

function items(test: (type: CelType) => boolean, wanted: string, help: string): ArgumentCheck {
  return ([list], name) => {
    const item = list?.type.kind === 'list' ? elementOf(list.type) : DYN;
    if (isOpen(item) || test(item)) return undefined;
    return { message: `${name}() needs ${wanted}, not ${formatType(item)}`, help };
  };
}

const numbers = items(isNumeric, 'numbers', 'convert with double(x)');
const sortable = items(isOrdered, 'items that have an order', 'use list.sortBy(x, key)');
const optionals = items((type) => fits(type, 'optional'), 'optionals', 'use the list as it is');

const comparableItems: ArgumentCheck = (args) => {
  const [a = DYN, b = DYN] = args.map(({ type }) => elementOf(type));
  if (comparable(a, b)) return undefined;
  const message = `cannot compare ${formatType(a)} with ${formatType(b)}`;
  return { message, help: 'give both lists items of the same type' };
};

const CHECKS = new Map<string, ArgumentCheck>(
  Object.entries({
    format: template,
    matches: pattern,
    'regex.extract': extraction,
    'regex.extractAll': extraction,
    'regex.replace': replacement,
    ip: parsedBy(parseIp, 'IP address', 0),
    cidr: parsedBy(parseCidr, 'CIDR range', 0),
    containsIP: parsedBy(parseIp, 'IP address', 1),
    containsCIDR: parsedBy(parseCidr, 'CIDR range', 1),
    slice: notNegative,
    flatten: notNegative,
    'math.bitShiftLeft': notNegative,
    'math.bitShiftRight': notNegative,
    'math.greatest': numbers,
    'math.least': numbers,
    sort: sortable,
    'optional.unwrap': optionals,
    unwrapOpt: optionals,
    'sets.contains': comparableItems,
    'sets.equivalent': comparableItems,
    'sets.intersects': comparableItems,
  }),
);

/** What a signature cannot say: a constant that always fails the call, or a list of the wrong items. */
export function argumentProblem(name: string, args: readonly Typed[]): ArgumentProblem | undefined {
  return (takesTimeZone(name) ? timeZone : CHECKS.get(name))?.(args, name);
}
