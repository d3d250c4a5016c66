import type { DeliveryError } from './dispatch-answer.ts';

export const RUN_STATUSES = ['running', 'completed', 'failed', 'timed_out', 'cancelled'] as const;
export const STEP_STATUSES = [...RUN_STATUSES, 'pending', 'skipped'] as const;

export type RunStatus = (typeof RUN_STATUSES)[number];

export interface StepState {
  /** `STEP/INNER` for a step of a sub-workflow. */
  readonly name: string;
  status: (typeof STEP_STATUSES)[number];
  /** The one that took it, once it is sent. */
  provider?: string | undefined;
  readonly workflow?: string | undefined;
  /** Tries that reached for a provider. */
  attempts: number;
  startedAt?: string;
  endedAt?: string;
  nextAttemptAt?: string | undefined;
  error?: DeliveryError | undefined;
}

/** A run as the API shows it. It holds no payload. */
export interface WorkflowRun {
  readonly id: string;
  readonly workflow: string;
  status: RunStatus;
  /** Absent if redacted, like `namespace`. */
  readonly tenant?: string | undefined;
  readonly namespace?: string | undefined;
  readonly dispatchId: string;
  readonly snapshot: string;
  readonly startedAt: string;
  readonly timesOutAt: string;
  endedAt?: string;
  /** Why it failed. */
  error?: string | undefined;
  readonly steps: StepState[];
}
