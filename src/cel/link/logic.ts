import { CelError } from '../error.ts';
import { kindOf } from '../values.ts';
import type { Step } from './step.ts';

/** The error for a value that should have been a bool. */
export function notBool(value: unknown): CelError {
  return value instanceof CelError ? value : new CelError(`expected bool, got ${kindOf(value)}`);
}

/** `&&` is decided by any false operand and `||` by any true one, whatever the others give. */
export function junction(decisive: boolean, steps: readonly Step[]): Step {
  const [first, second] = steps;
  if (first && second && steps.length === 2) {
    return decisive ? either(first, second) : both(first, second);
  }
  const neutral = !decisive;
  return (frame) => {
    let result: boolean | CelError = neutral;
    for (const step of steps) {
      const value = step(frame);
      if (value === decisive) return decisive;
      if (value !== neutral && result === neutral) result = notBool(value);
    }
    return result;
  };
}

function both(first: Step, second: Step): Step {
  return (frame) => {
    const left = first(frame);
    if (left === false) return false;
    const right = second(frame);
    if (right === false) return false;
    return left === true ? right === true || notBool(right) : notBool(left);
  };
}

function either(first: Step, second: Step): Step {
  return (frame) => {
    const left = first(frame);
    if (left === true) return true;
    const right = second(frame);
    if (right === true) return true;
    return left === false ? right !== false && notBool(right) : notBool(left);
  };
}

export function negation(operand: Step): Step {
  return (frame) => {
    const value = operand(frame);
    return typeof value === 'boolean' ? !value : notBool(value);
  };
}

export function conditional(test: Step, whenTrue: Step, whenFalse: Step): Step {
  return (frame) => {
    const value = test(frame);
    if (value === true) return whenTrue(frame);
    return value === false ? whenFalse(frame) : notBool(value);
  };
}
