// The type checker tries `cidr("...")` on a constant. This tries it on each item that a loop or a
// computed key may pass.

import { describeType } from '../../../base/json.ts';
import { quote } from '../../../base/text.ts';
import { CelError } from '../../../cel/error.ts';
import { Frame } from '../../../cel/frame.ts';
import { takesTimeZone } from '../../../cel/functions/calendar.ts';
import { Linker } from '../../../cel/link.ts';
import { regexProblem } from '../../../cel/regex.ts';
import type { Expression } from '../../../model/policy/expression.ts';
import type { LintProject } from '../project.ts';
import { constantsOf, spotOfConstant } from '../terms/constants.ts';
import { isBehindItemTest, originsOf, someTerm, TEXT_TESTS, type Term } from '../terms/term.ts';
import { PATTERN_FUNCTIONS } from './patterns.ts';

/** Gives what to do about an item, unless the function takes it. */
type Trial = (item: unknown) => string | undefined;

const ITEM: Expression = { kind: 'field', path: ['item'] };
const call = (name: string, ...args: Expression[]): Expression => ({ kind: 'call', name, args });

const PARSERS = new Set(
  'ip cidr url timestamp duration int uint double bool json.decode base64.decode'.split(' '),
);

const asText: Trial = (item) => (typeof item === 'string' ? undefined : 'put it in quotes');

const asPattern: Trial = (item) => {
  if (typeof item !== 'string' || /^[\w .@-]*$/.test(item)) return asText(item);
  const problem = regexProblem(item);
  return problem && `${problem.message}; ${problem.help}`;
};

function evaluating(expression: Expression, hint: Trial = () => undefined): Trial {
  let evaluate: ((frame: Frame) => unknown) | undefined;
  return (item) => {
    evaluate ??= new Linker().value(expression);
    const result = evaluate(new Frame({ item }));
    return result instanceof CelError ? (hint(item) ?? result.message) : undefined;
  };
}

const HINTS: Readonly<Record<string, Trial>> = {
  cidr: (item) => {
    if (typeof item !== 'string' || !/^\d+(\.\d+){3}$|^[\da-f]*:[\da-f:]+$/i.test(item)) return;
    return `a range needs a prefix length: write "${item}/${item.includes(':') ? 128 : 32}"`;
  },
  timestamp: (item) =>
    /^\d{4}-\d\d-\d\d$/.test(`${item}`) ? `write "${item}T00:00:00Z"` : undefined,
  duration: (item) =>
    /^\d+d$/.test(`${item}`) ? `write "${Number.parseInt(`${item}`, 10) * 24}h"` : undefined,
};

const parsing = (name: string): Trial => evaluating(call(name, ITEM), HINTS[name]);

/** Which argument a function parses, and how. */
function trialOf({ operator, args }: Term): readonly [Term | undefined, Trial] | undefined {
  if (PARSERS.has(operator)) return [args[0], parsing(operator)];
  if (PATTERN_FUNCTIONS.has(operator)) return [args[1], asPattern];
  if (TEXT_TESTS.has(operator) || operator === 'path.within') return [args[1], asText];
  if (operator === 'containsIP') return [args[1], parsing('ip')];
  if (operator === 'containsCIDR') return [args[1], parsing('cidr')];
  if (!takesTimeZone(operator)) return undefined;
  const epoch = call('timestamp', { kind: 'int', value: '0' });
  return [args[1], evaluating(call(operator, epoch, ITEM))];
}

const varies = (term: Term): boolean =>
  someTerm(term, ({ operator }) => operator === 'local' || operator === 'field');

export function checkItems(term: Term, project: LintProject): void {
  if (
    term.node.kind !== 'call' ||
    term.args.every(
      ({ args, operator }) => args.length === 0 && operator !== 'local' && operator !== 'variable',
    )
  )
    return;
  const [argument, trial] = trialOf(term) ?? [];
  if (!argument || !trial) return;
  // A fallback such as orValue("") may be meant to fault, and is no item.
  for (const origin of originsOf(argument).filter(varies)) {
    const constants = constantsOf(origin);
    if (constants.length === 0 || isBehindItemTest(term)) continue;
    for (const constant of project.unseen(term.operator, constants)) {
      const { value } = constant;
      const help = trial(value);
      if (help === undefined) continue;
      const spot = spotOfConstant(constant);
      const shown = typeof value === 'string' ? quote(value) : describeType(value);
      project.report(spot, {
        // Outside a Variable, such a list compiled in the first release.
        code:
          spot.path[0] === 'value' || spot.path[0] === 'expression'
            ? 'invalid-value'
            : 'faulting-item',
        message: `a condition passes this item to ${term.operator}(), which always faults on ${shown}`,
        help,
      });
    }
  }
}
