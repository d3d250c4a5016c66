import type { TestCase, TestStep } from '../../compiler/kinds/test.ts';
import type { OfflineRequest } from '../../engine/offline/offline.ts';

export interface CaseRequest {
  readonly step: TestStep;
  /** `number` counts the steps of a case, and `round` the repeats of a step. Both start at 1. */
  readonly number: number;
  readonly round: number;
  readonly request: OfflineRequest;
}

/** A step's last decision has the id `step-N`, which a later step can settle. */
export function* requestsOfCase({ entry, steps }: TestCase): Generator<CaseRequest> {
  for (const [at, step] of steps.entries()) {
    const number = at + 1;
    for (let round = 1; round <= step.repeat; round++) {
      const id = round === step.repeat ? `step-${number}` : `step-${number}.${round}`;
      yield { step, number, round, request: { entry, ...step, id } };
    }
  }
}
