import { usageError } from '../../../base/errors.ts';

export interface CanaryThresholds {
  /** On each side. */
  readonly minDecisions: number;
  /** These two are in percentage points. */
  readonly maxFaultIncrease: number;
  readonly maxBlockIncrease: number;
}

export const DEFAULT_THRESHOLDS: CanaryThresholds = {
  minDecisions: 100,
  maxFaultIncrease: 1,
  maxBlockIncrease: 5,
};

/** Reads `5`, `0.5` or `5%`. `name` is the flag or input, for the message. */
export function parsePercentagePoints(text: string, name: string): number {
  const points = Number(/^(\d+(?:\.\d+)?)%?$/.exec(text.trim())?.[1]);
  if (points <= 100) return points;
  const message = `${name} takes percentage points from 0 to 100, not ${JSON.stringify(text)}`;
  throw usageError(message, 'use a number such as 5 or 0.5');
}
