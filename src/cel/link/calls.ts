import type { RE2JS } from 're2js';
import { quote } from '../../base/text.ts';
import { COST_EXCEEDED, scanCost, spend } from '../cost.ts';
import { CelError } from '../error.ts';
import { LOWERED_FUNCTIONS } from '../functions/functions.ts';
import type { Overload } from '../functions/overload.ts';
import { compileRegex } from '../regex.ts';
import { findFirst, SHORT_NEEDLE } from '../text.ts';
import { kindOf, noOverload, Optional } from '../values.ts';
import { type Evaluator, type LinkedNode, type LinkScope, malformed } from './scope.ts';

const CALL_COST = 4;
const REGEX_COST_PER_CHARACTER = 4;

type TextTest = (text: string) => boolean;

/** The test behind `text.name(argument)`, if `name` is one of the string tests. */
export function textTest(name: string, argument: string, scope: LinkScope): TextTest | undefined {
  switch (name) {
    case 'contains':
      if (argument.length <= SHORT_NEEDLE) return (text) => text.includes(argument);
      return (text) => findFirst(text, argument) >= 0;
    case 'startsWith':
      return (text) => text.startsWith(argument);
    case 'endsWith':
      return (text) => text.endsWith(argument);
    case 'matches': {
      const regex = sharedRegex(argument, scope);
      return regex && ((text) => regex.test(text));
    }
    default:
      return undefined;
  }
}

function sharedRegex(pattern: string, { regexes }: LinkScope): RE2JS | undefined {
  const regex = regexes.get(pattern) ?? compileRegex(pattern);
  if (typeof regex === 'string') return undefined;
  regexes.set(pattern, regex);
  return regex;
}

export function linkCall(name: string, args: readonly LinkedNode[], scope: LinkScope): Evaluator {
  const [receiver, argument] = args;
  if (receiver && args.length === 2 && typeof argument?.constant === 'string') {
    const test = textTest(name, argument.constant, scope);
    if (test && scope.locals.size === 0) return onText(name, receiver.run, test);
    if (test) return onTextMetered(name, receiver.run, test);
  }
  const overloads = LOWERED_FUNCTIONS.get(name)
    ?.filter((each) => each.parameters.length === args.length)
    .map((each) => each.specialize?.(args.map(({ constant }) => constant)) ?? each);
  if (!overloads?.length) throw malformed(`a call of an unknown function, ${quote(name)}`);
  scope.usage.spends = true;
  const evaluators = args.map(({ run }) => run);
  const isLazy = name === 'or' || name === 'orValue';
  if (receiver && argument && isLazy) return fallback(name, receiver.run, argument.run);
  return dispatch(name, overloads, evaluators);
}

function onText(name: string, receiver: Evaluator, test: TextTest): Evaluator {
  return (frame) => {
    const text = receiver(frame);
    return typeof text === 'string' ? test(text) : noOverload(name, text, '');
  };
}

function onTextMetered(name: string, receiver: Evaluator, test: TextTest): Evaluator {
  const rate = name === 'matches' ? REGEX_COST_PER_CHARACTER : name === 'contains' ? 1 / 8 : 0;
  return (frame) => {
    const text = receiver(frame);
    if (typeof text !== 'string') return noOverload(name, text, '');
    return spend(frame, Math.ceil(text.length * rate)) ? test(text) : COST_EXCEEDED;
  };
}

/** `or` and `orValue` evaluate their argument only when the optional is empty. */
function fallback(name: string, receiver: Evaluator, otherwise: Evaluator): Evaluator {
  const unwraps = name === 'orValue';
  return (frame) => {
    const optional = receiver(frame);
    if (!(optional instanceof Optional)) return noOverload(name, optional);
    if (optional.value !== undefined) return unwraps ? optional.value : optional;
    const other = otherwise(frame);
    return unwraps || other instanceof Optional ? other : noOverload(name, optional, other);
  };
}

function accepts({ parameters }: Overload, values: readonly unknown[]): boolean {
  for (let at = 0; at < parameters.length; at++) {
    if (parameters[at] !== kindOf(values[at]) && parameters[at] !== 'any') return false;
  }
  return true;
}

function dispatch(
  name: string,
  overloads: readonly Overload[],
  evaluators: readonly Evaluator[],
): Evaluator {
  // A call site nearly always sees the same types as the last time.
  let lastUsed = overloads[0];
  return (frame) => {
    const values = evaluators.map((evaluate) => evaluate(frame));
    let cost = CALL_COST;
    for (const value of values) {
      if (value instanceof CelError) return value;
      cost += scanCost(value);
    }
    if (!lastUsed || !accepts(lastUsed, values))
      lastUsed = overloads.find((each) => accepts(each, values));
    if (!lastUsed) return noOverload(name, ...values);
    return spend(frame, cost) ? lastUsed.run(values, frame) : COST_EXCEEDED;
  };
}
