import type { JsonObject } from '../../base/json.ts';
import type { ApprovalTicket } from '../guardrails/approval.ts';
import type { DispatchOutcome, DryRunAnswer, RulingSummary } from './dispatch.ts';

export const DELIVERY_STATUSES = [
  'delayed',
  'queued',
  'sent',
  'failed',
  'discarded',
  'rejected',
  'expired',
] as const;

export interface DeliveryError {
  /** A provider's kind of error, or `breaker_open`, `paced`, `in_order` or `too_old`. */
  readonly kind: string;
  readonly message: string;
  /** What the service answered with. */
  readonly status?: number | undefined;
}

/** What has become of a message so far. `rejected` and `expired` are said of its approval. */
export interface DeliveryReport {
  readonly status: (typeof DELIVERY_STATUSES)[number];
  /** Tries that reached for a provider. */
  readonly attempts: number;
  /** The one that took it. */
  readonly provider?: string;
  readonly response?: JsonObject;
  readonly error?: DeliveryError;
  readonly nextAttemptAt?: string;
  readonly deadLetterId?: string;
}

/** A dry run, with what the provider's own checks say of its payload. */
export interface CheckedDryRun extends Omit<DryRunAnswer, 'outcome'> {
  outcome: DryRunAnswer['outcome'] | 'failed';
  /** Why the provider would refuse the message. */
  error?: DeliveryError;
  /** What it would leave out. */
  response?: JsonObject;
}

/** What a dispatch has started. */
export interface DispatchReferences {
  readonly approval?: ApprovalTicket;
  readonly groupId?: string;
  /** Of the run. */
  readonly workflowId?: string;
}

export interface DispatchAnswer extends Omit<RulingSummary, 'outcome'>, DispatchReferences {
  outcome: DispatchOutcome;
  /** The provider's, once the message is sent. */
  response: JsonObject | null;
  /** The provider that was ruled, if its fallback took the message. */
  fallbackFrom?: string;
  /** Why it is `queued` or has `failed`. */
  error?: DeliveryError;
  /** Absent until there is a message to send. */
  delivery?: Omit<DeliveryReport, 'provider' | 'response' | 'error'>;
  /** The id is known, and the request is not the one that first came with it. */
  bodyDiffers?: true;
}
