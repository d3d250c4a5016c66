import type { Macro } from '../../model/policy/expression.ts';
import { COST_EXCEEDED, spendDeep } from '../cost.ts';
import { CelError } from '../error.ts';
import type { Frame } from '../frame.ts';
import { noOverload, Optional } from '../values.ts';
import { type Evaluator, type LinkedNode, type LinkScope, linkBody } from './scope.ts';

// The macros that name one value and do not loop. Their bodies count against the budget as a
// loop's does, because a body that uses its variable twice can double a value at each level.

/** A result can share parts, so one that is cheap to build could be huge to read. */
function charged(result: unknown, frame: Frame): unknown {
  if (typeof result !== 'object' || result instanceof CelError) return result;
  return spendDeep(frame, result) ? result : COST_EXCEEDED;
}

/** `cel.bind(local, range, body)`. The value is evaluated when it is first read, and only once. */
export function linkBind(node: Macro, scope: LinkScope): Evaluator {
  const value = scope.link(node.range, scope);
  let cached: unknown;
  const lazy: LinkedNode = {
    run: (frame) => {
      if (cached === undefined) cached = value.run(frame);
      return cached;
    },
  };
  const body = linkBody(node, value.field || value.constant !== undefined ? value : lazy, scope);
  return (frame) => {
    cached = undefined;
    return charged(body(frame), frame);
  };
}

/** `optMap` and `optFlatMap`. */
export function linkOptionalMap(node: Macro, scope: LinkScope): Evaluator {
  const receiver = scope.link(node.range, scope).run;
  let held: unknown = null;
  const body = linkBody(node, { run: () => held }, scope);
  return (frame) => {
    const optional = receiver(frame);
    if (!(optional instanceof Optional)) return noOverload(node.name, optional);
    if (optional.value === undefined) return optional;
    held = optional.value;
    const result = charged(body(frame), frame);
    if (result instanceof CelError) return result;
    if (node.name === 'optMap') return new Optional(result);
    return result instanceof Optional ? result : noOverload(node.name, optional, result);
  };
}
