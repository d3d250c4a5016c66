import type { LintProject } from '../project.ts';
import { comparedValues, constantsOf, soleValueOf, spotOfConstant } from '../terms/constants.ts';
import { spotOf, textOf, typedAt } from '../terms/spots.ts';
import { bothWays, ORDERINGS, soleOriginOf, type Term } from '../terms/term.ts';
import { isTimestamp } from './times.ts';

interface Getter {
  readonly least: number;
  readonly most: number;
  /** How it counts, where that surprises. */
  readonly counting?: string;
  /** What to do about a bound that is one too high. */
  readonly advice?: string;
  /** A duration has it too, and there it has no bound. */
  readonly hasDurationForm?: boolean;
}

const GETTERS = new Map<string, Getter>(
  Object.entries({
    getDayOfWeek: {
      least: 0,
      most: 6,
      counting: 'Sunday is 0',
      advice: 'write 0 for Sunday, and 6 for Saturday',
    },
    getMonth: {
      least: 0,
      most: 11,
      counting: 'January is 0',
      advice: 'write 11 for December, and 0 for January',
    },
    getDayOfMonth: {
      least: 0,
      most: 30,
      counting: 'the first is 0',
      advice: 'use getDate(), which counts from 1',
    },
    getDayOfYear: { least: 0, most: 365, counting: '1 January is 0', advice: 'write one less' },
    getDate: { least: 1, most: 31 },
    getFullYear: { least: 1000, most: 9999, advice: 'write the year with four digits' },
    getHours: { least: 0, most: 23, advice: 'write 0 for midnight', hasDurationForm: true },
    getMinutes: { least: 0, most: 59, hasDurationForm: true },
    getSeconds: { least: 0, most: 59, hasDurationForm: true },
    getMilliseconds: { least: 0, most: 999, hasDurationForm: true },
  }),
);

const MIRRORED: Readonly<Record<string, string>> = { '<': '>', '<=': '>=', '>': '<', '>=': '<=' };
const code = 'constant-condition';

function getterOf(term: Term): Getter | undefined {
  const { operator, args } = soleOriginOf(term);
  const getter = GETTERS.get(operator);
  const isBounded = !getter?.hasDurationForm || args.length === 2 || isTimestamp(args[0] as Term);
  return isBounded ? getter : undefined;
}

/** The whole numbers that `x OPERATOR bound` allows. */
function allowedBy(operator: string, bound: number): [least: number, most: number] {
  if (operator[0] === '<') return [-Infinity, operator === '<' ? Math.ceil(bound) - 1 : bound];
  return [operator === '>' ? Math.floor(bound) + 1 : bound, Infinity];
}

/** A part of a date that is compared with a value that it never has. */
export function checkCalendar(term: Term, project: LintProject): void {
  if (term.node.kind === 'and') checkWrappingRange(term, project);
  if (term.node.kind !== 'compare' || !term.args.some(getterOf)) return;
  const isOrdering = ORDERINGS.has(term.operator);
  const sides = isOrdering
    ? bothWays(term).map(([side, other]) => [side, constantsOf(other)] as const)
    : comparedValues(term);
  for (const [side, constants] of sides) {
    const getter = getterOf(side);
    if (!getter) continue;
    const { least, most, counting, advice = `write a number from ${least} to ${most}` } = getter;
    const operator = side === term.args[0] ? term.operator : (MIRRORED[term.operator] ?? '');
    for (const constant of constants) {
      const { value } = constant;
      if (typeof value !== 'number') continue;
      const [from, to] = isOrdering ? allowedBy(operator, value) : [value, value];
      // `getHours() <= 24` does no harm, but `getMonth() <= 12` shows that the author counts from 1.
      const countsFromOne = counting !== undefined && operator === '<=' && value === most + 1;
      if (from <= most && to >= least && !countsFromOne) continue;
      // A limit in a Variable, such as an end at 24, may be meant to switch a test off.
      const spot = spotOfConstant(constant);
      if (isOrdering && !spot.span && !counting) continue;
      const range = `${least} to ${most}${counting ? `, where ${counting}` : ''}`;
      const result = countsFromOne
        ? 'this is always true'
        : `it is never ${isOrdering ? `${operator} ` : ''}${value}`;
      const message = `${soleOriginOf(side).operator}() gives ${range}, so ${result}`;
      project.report(spot, { code, message, help: advice });
    }
  }
}

/** `hour >= 22 && hour < 6`. */
function checkWrappingRange({ args }: Term, project: LintProject): void {
  const bounds = args.flatMap((test) => {
    if (!ORDERINGS.has(test.operator)) return [];
    return bothWays(test).flatMap(([side, other], at) => {
      const bound = getterOf(side) && soleValueOf(other);
      if (typeof bound !== 'number') return [];
      const [from, to] = allowedBy(at ? (MIRRORED[test.operator] as string) : test.operator, bound);
      return [{ test, from, to, subject: JSON.stringify(soleOriginOf(side).node) }];
    });
  });
  for (const [at, { test, from, to, subject }] of bounds.entries()) {
    const earlier = bounds
      .slice(0, at)
      .find((one) => one.subject === subject && (one.from > to || from > one.to));
    if (!earlier) continue;
    const spot = spotOf(test);
    project.report(spot, {
      code,
      message: 'no time is within both bounds, so this is never true',
      help: `for a range that wraps around, write ${typedAt(spot, `(${textOf(earlier.test)} || ${textOf(test)})`)}`,
    });
  }
}
