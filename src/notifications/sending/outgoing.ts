import type { JsonObject } from '../../base/json.ts';
import type { Actor } from '../../model/audit/audit-event.ts';
import type { TraceContext } from '../../model/audit/trace-context.ts';
import type { DedupClaim, DispatchAction } from '../../model/notifications/dispatch.ts';
import type { DeliveryError } from '../../model/notifications/dispatch-answer.ts';
import type { PreparedEngine } from '../../runtime/snapshots/prepare.ts';
import type { ProviderResponse } from '../providers/provider.ts';

/** One message that is ready to go to `action.provider`. It is plain JSON. */
export interface OutgoingMessage {
  /** The same on every try of this message, and on no other message. */
  readonly idempotencyKey: string;
  /** Ruled, and with its template rendered. */
  readonly action: DispatchAction;
  /** The payload that the template was given: policies judge it, and a fallback renders it anew. */
  readonly unrendered?: JsonObject | undefined;
  /** For a message that several templates made: by name, the fallbacks that need another payload. */
  readonly fallbackPayloads?: Readonly<Record<string, JsonObject | null>> | undefined;
  readonly actor: Actor;
  readonly trace?: TraceContext | undefined;
  /** Its payload is a credential, so nothing that the service says of it is kept. */
  readonly isConfidential?: boolean;
}

export interface NewDelivery extends OutgoingMessage {
  /** Freed if it fails for good. */
  readonly claims?: readonly DedupClaim[];
  /** The dispatches of its tenant that report what becomes of it. */
  readonly dispatchIds?: readonly string[];
}

export interface SendAttempt extends OutgoingMessage {
  /** Its providers, secrets and policies are used, whichever snapshot is running. */
  readonly engine: PreparedEngine;
  /** 0 at first; then the `failures` of the last result. */
  readonly failures: number;
  /** What else its payload was made of. Copies of their redacted fields are kept out of logs too. */
  readonly sources?: readonly unknown[];
  /** Makes the message anew for a fallback. Undefined if it cannot be made. */
  readonly actionFor?: (provider: string) => Promise<DispatchAction | undefined>;
}

export type SendResult =
  /** `provider` is not the action's if a fallback took it. */
  | { readonly status: 'sent'; readonly provider: string; readonly response: ProviderResponse }
  /** Waiting for a breaker or a rate limit adds nothing to `failures`. */
  | {
      readonly status: 'retry';
      readonly retryAt: number;
      readonly failures: number;
      readonly error: DeliveryError;
    }
  | { readonly status: 'failed'; readonly failures: number; readonly error: DeliveryError };
