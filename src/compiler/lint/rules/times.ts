import { parseTimestamp } from '../../../cel/time.ts';
import { Timestamp } from '../../../cel/values.ts';
import type { LintProject } from '../project.ts';
import { constantsOf, soleValueOf, spotOfConstant } from '../terms/constants.ts';
import { declaredDepthOf, fieldsOf, isVariable } from '../terms/fields.ts';
import { presenceTests, spotOf, textOf, typedAt } from '../terms/spots.ts';
import {
  bothWays,
  EQUALITIES,
  isStructured,
  ORDERINGS,
  soleOriginOf,
  type Term,
} from '../terms/term.ts';

/** A date with no time of day has no offset either, and does sort as text. */
const DATE_AND_TIME =
  /^(\d{4}-\d\d-\d\d)[Tt ](\d\d:\d\d)(:\d\d(?:\.\d+)?)? ?([Zz]|UTC|[+-]\d\d:?\d\d)?$/;

/** In the form that `timestamp()` takes, if the value is a time. */
function toRfc3339(value: unknown): string | undefined {
  const found = typeof value === 'string' && DATE_AND_TIME.exec(value);
  if (!found) return undefined;
  const [, date, clock, seconds = ':00', zone = 'Z'] = found;
  const offset = /\d/.test(zone) ? `${zone.slice(0, 3)}:${zone.slice(-2)}` : 'Z';
  const text = `${date}T${clock}${seconds}${offset}`;
  return parseTimestamp(text) instanceof Timestamp ? text : undefined;
}

/** Whether a term is sure to be a timestamp, and not a duration. */
export function isTimestamp(term: Term, depth = 0): boolean {
  const { operator, args } = soleOriginOf(term);
  if (operator === 'timestamp') return true;
  const [left, right] = args;
  if (!left || !right || depth > 4) return false;
  if (operator === '+') return isTimestamp(left, depth + 1) || isTimestamp(right, depth + 1);
  return (
    operator === '-' && soleOriginOf(right).operator === 'duration' && isTimestamp(left, depth + 1)
  );
}

function formattedTimeIn(term: Term): Term | undefined {
  const { operator, args } = soleOriginOf(term);
  return operator === 'string' && args[0] && isTimestamp(args[0]) ? args[0] : undefined;
}

const isTimeText = (term: Term): boolean =>
  formattedTimeIn(term) !== undefined || toRfc3339(constantsOf(term)[0]?.value) !== undefined;

export function comparesTimeAsText({ operator, args }: Term): boolean {
  if (!ORDERINGS.has(operator) && !EQUALITIES.has(operator)) return false;
  return (
    args.some(isTimeText) && args.some((one) => fieldsOf(one).length > 0 || formattedTimeIn(one))
  );
}

function asTimestamp(term: Term): string {
  const time = formattedTimeIn(term);
  if (time && time.parent === term) return textOf(time);
  const literal = term.operator === 'literal' && toRfc3339(soleValueOf(term));
  return `timestamp(${literal ? JSON.stringify(literal) : textOf(term)})`;
}

export function checkTimeAsText(term: Term, project: LintProject): void {
  if (!comparesTimeAsText(term)) return;
  const [left, right] = term.args as [Term, Term];
  const [field = []] = fieldsOf(left);
  // A field with a declared type, such as `now`, has a warning of its own.
  if (isStructured(term) && declaredDepthOf(field) === field.length) return;
  const test = `${asTimestamp(left)} ${term.operator} ${asTimestamp(right)}`;
  const guard = presenceTests(field, declaredDepthOf(field));
  const guarded =
    term.operator === '!=' ? `!(${guard}${test.replace(' != ', ' == ')})` : guard + test;
  const spot = spotOf(term);
  project.report(spot, {
    code: 'time-as-text',
    message: 'the times are compared as text, which is wrong if one has an offset or a fraction',
    help: isStructured(term)
      ? `write this test in CEL: ${guarded}`
      : `write ${typedAt(spot, test)}`,
  });
}

/** How many units a second has in a term that is the time, as `now` or `now * 1000` is. */
function unitsPerSecond(term: Term, depth = 0): number | undefined {
  if (isVariable(term, 'now')) return 1;
  const { operator, args } = soleOriginOf(term);
  const [left, right] = args;
  if (!left || depth > 4) return undefined;
  if (operator === 'int' && isTimestamp(left)) return 1;
  if (operator === 'double') return unitsPerSecond(left, depth + 1);
  const factor = right && soleValueOf(right);
  if (typeof factor !== 'number') return undefined;
  const inner = unitsPerSecond(left, depth + 1);
  if (operator === '+' || operator === '-') return inner;
  if (!inner || factor !== 1000) return undefined;
  return { '*': inner * factor, '/': inner / factor }[operator];
}

/** A round time in milliseconds, such as 3600000, that makes no round number of days in seconds. */
const isRoundInMilliseconds = (span: number): boolean =>
  span >= 3_600_000 && span % 3_600_000 === 0 && (span % 86_400 !== 0 || span % 86_400_000 === 0);

const IN_MILLISECONDS = /(?:[a-z](?:Ms|Millis)|_ms|_millis|[mM]illiseconds)$/;
const code = 'constant-condition';

/** `now` is in seconds, where JavaScript and Java count milliseconds. */
export function checkMilliseconds(term: Term, project: LintProject): void {
  const { operator, args } = term;
  if (operator === 'timestamp' && (unitsPerSecond(args[0] as Term) ?? 1) !== 1) {
    const message = 'now is in seconds, which is what timestamp() takes';
    project.report(spotOf(term), { code, message, help: 'write timestamp(now)' });
  }
  const isSum = (operator === '-' || operator === '+') && args.length === 2;
  if (!isSum && !ORDERINGS.has(operator) && !EQUALITIES.has(operator)) return;
  for (const [side, other] of bothWays(term)) {
    const units = unitsPerSecond(side);
    const difference = soleOriginOf(side);
    const isAge =
      difference.operator === '-' && difference.args.some((one) => unitsPerSecond(one) === 1);
    if (!units && !isAge) continue;
    for (const constant of constantsOf(other)) {
      const { value } = constant;
      if (typeof value !== 'number') continue;
      // All nines is a way to write "never".
      const isEpoch = value >= 1e12 && !/^9+$/.test(String(value));
      const isSpan = (isSum || !units) && isRoundInMilliseconds(value);
      if (units === 1 ? isEpoch || isSpan : !units && isSpan) {
        let seconds = value / 1000;
        while (seconds >= 1e12) seconds /= 1000;
        const message = `now is in seconds, and ${value} seems to be in milliseconds`;
        project.report(spotOfConstant(constant), {
          code,
          message,
          help: `write ${Math.floor(seconds)}`,
        });
      } else if (units && units !== 1 && !isSum && value >= 1e9 && value < 1e10) {
        const message = `now is in seconds already, as ${value} is`;
        project.report(spotOf(side), { code, message, help: 'write now' });
      }
    }
    if (units === 1 && fieldsOf(other).some((field) => IN_MILLISECONDS.test(field.at(-1) ?? ''))) {
      const [spot, text] = [spotOf(other), textOf(other)];
      const message = `now is in seconds, and ${text} seems to be in milliseconds`;
      project.report(spot, { code, message, help: `write ${typedAt(spot, `${text} / 1000`)}` });
    }
  }
}
