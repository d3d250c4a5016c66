import { CelError } from '../error.ts';
import { kindOf } from '../values.ts';
import type { Evaluator } from './scope.ts';

/** The error for a value that should have been a bool. */
export function notBool(value: unknown): CelError {
  return value instanceof CelError ? value : new CelError(`expected bool, got ${kindOf(value)}`);
}

/** `&&` is decided by any false operand and `||` by any true one, whatever the others give. */
export function junction(decisive: boolean, evaluators: readonly Evaluator[]): Evaluator {
  const [first, second] = evaluators;
  if (first && second && evaluators.length === 2) {
    return decisive ? either(first, second) : both(first, second);
  }
  const neutral = !decisive;
  return (frame) => {
    let result: boolean | CelError = neutral;
    for (const evaluate of evaluators) {
      const value = evaluate(frame);
      if (value === decisive) return decisive;
      if (value !== neutral && result === neutral) result = notBool(value);
    }
    return result;
  };
}

function both(first: Evaluator, second: Evaluator): Evaluator {
  return (frame) => {
    const left = first(frame);
    if (left === false) return false;
    const right = second(frame);
    if (right === false) return false;
    return left === true ? right === true || notBool(right) : notBool(left);
  };
}

function either(first: Evaluator, second: Evaluator): Evaluator {
  return (frame) => {
    const left = first(frame);
    if (left === true) return true;
    const right = second(frame);
    if (right === true) return true;
    return left === false ? right !== false && notBool(right) : notBool(left);
  };
}

export function negation(operand: Evaluator): Evaluator {
  return (frame) => {
    const value = operand(frame);
    return typeof value === 'boolean' ? !value : notBool(value);
  };
}

export function conditional(test: Evaluator, whenTrue: Evaluator, whenFalse: Evaluator): Evaluator {
  return (frame) => {
    const value = test(frame);
    if (value === true) return whenTrue(frame);
    return value === false ? whenFalse(frame) : notBool(value);
  };
}
