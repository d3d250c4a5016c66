import type { JsonObject } from '../../base/json.ts';
import type { Actor } from '../../model/audit/audit-event.ts';
import type { TraceContext } from '../../model/audit/trace-context.ts';
import type { DedupClaim, DispatchAction } from '../../model/notifications/dispatch.ts';
import type { DeliveryError } from '../../model/notifications/dispatch-answer.ts';
import type { PreparedEngine } from '../../runtime/snapshots/prepare.ts';
import type { Transaction } from '../../runtime/store/store.ts';
import type { ProviderResponse } from '../providers/provider.ts';

/** One message that is ready to go to `action.provider`. It is plain JSON. */
export interface OutgoingMessage {
  /** The same on every attempt to send this message, and unique to it. */
  readonly idempotencyKey: string;
  /** Ruled, and with its template rendered. */
  readonly action: DispatchAction;
  /** The payload before rendering. Policies check this one, and a fallback renders it again. */
  readonly unrendered?: JsonObject | undefined;
  /** For a group's message: the payload for each fallback provider that needs a different one. */
  readonly fallbackPayloads?: Readonly<Record<string, JsonObject | null>> | undefined;
  readonly actor: Actor;
  readonly trace?: TraceContext | undefined;
  /** The payload is a credential, so the service's error text is not stored. */
  readonly isConfidential?: boolean;
  /** It is for this provider alone, as an alert's resolution is for whoever heard the onset. */
  readonly noFallback?: boolean | undefined;
}

export interface Delay {
  readonly untilMs: number;
  /** From the dispatch. The message never waits longer, whatever a clock has done. */
  readonly lengthMs: number;
}

export interface NewDelivery extends OutgoingMessage {
  readonly delay?: Delay | undefined;
  /** The dedup keys to free if the message fails permanently. */
  readonly claims?: readonly DedupClaim[];
  /** The dispatches, all of its tenant, whose answers report this message's status. */
  readonly dispatchIds?: readonly string[];
}

export interface SendAttempt extends OutgoingMessage {
  /** Its providers, secrets and policies are used, whichever snapshot is running. */
  readonly engine: PreparedEngine;
  /** 0 at first; then the `failures` of the last result. */
  readonly failures: number;
  /** An earlier message with its key waits for the provider, so only a fallback may take it. */
  readonly onlyFallback?: boolean;
  /** When this attempt should have been made, if it had to wait. */
  readonly dueAt?: number | undefined;
  /**
   * Other values that the payload was built from. Copies of their redacted fields are hidden in
   * logs too.
   */
  readonly sources?: readonly unknown[];
  /** Renders the message again for a fallback provider. Undefined if that is not possible. */
  readonly actionFor?: (provider: string) => Promise<DispatchAction | undefined>;
}

/** A message that a provider has taken. */
export interface SentMessage {
  readonly dispatchIds: readonly string[];
  readonly action: DispatchAction;
  /** The one that took it, which may be a fallback. */
  readonly provider: string;
  readonly response: ProviderResponse;
  readonly engine: PreparedEngine;
  /** It is a step of a workflow that the dispatch started. */
  readonly isStep?: boolean;
}

export type OnSent = (tx: Transaction, sent: SentMessage) => Promise<void>;

export const IN_ORDER: DeliveryError = {
  kind: 'in_order',
  message: 'the message waits for an earlier one about its incident',
};

export type SendResult =
  /** If a fallback sent the message, `provider` names the fallback. */
  | { readonly status: 'sent'; readonly provider: string; readonly response: ProviderResponse }
  /** Waiting for a breaker or a rate limit adds nothing to `failures`. */
  | {
      readonly status: 'retry';
      readonly retryAt: number;
      readonly failures: number;
      readonly error: DeliveryError;
    }
  | { readonly status: 'failed'; readonly failures: number; readonly error: DeliveryError };
