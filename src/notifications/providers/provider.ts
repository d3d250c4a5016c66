// Sends one message to one outside service. `providerOf` builds a `Provider` from a compiled
// document and the `Adapter` of its type, and adapters.ts lists the adapters.

import type { Clock } from '../../base/clock.ts';
import type { Json, JsonObject } from '../../base/json.ts';
import type { TraceContext } from '../../model/audit/trace-context.ts';
import type { Attachment } from '../../model/notifications/attachments.ts';
import type { CompiledProvider } from '../../model/notifications/provider.ts';
import type { RedactSettings } from '../../model/snapshot/snapshot.ts';
import type { HttpClient } from '../../runtime/outbound/http-client.ts';
import type { ResolvedSecrets } from '../../runtime/outbound/secrets.ts';

/** One message, ready to go. It is plain JSON, so that it can wait in a queue. */
export interface ProviderMessage {
  /** The same on every attempt to send this message, and unique to it. */
  readonly idempotencyKey: string;
  readonly namespace: string;
  readonly tenant: string;
  readonly actionType: string;
  readonly payload: JsonObject;
  /** `tags` and `level` choose the route. */
  readonly metadata?: JsonObject | undefined;
  readonly attachments?: readonly Attachment[] | undefined;
  readonly trace?: TraceContext | undefined;
}

export interface ProviderContext {
  readonly outbound: HttpClient;
  /** Of the snapshot that the provider comes from. */
  readonly secrets: ResolvedSecrets;
  /** `Settings.audit.redact`, for the `log` provider. */
  readonly redact: RedactSettings;
  /** The values that the payload was built from. It may hold copies of their redacted fields. */
  readonly sources?: readonly unknown[];
  /** Where the `log` provider writes: the `info` of a logger. */
  log(fields: JsonObject, text: 'message'): void;
  readonly clock: Clock;
  readonly signal?: AbortSignal | undefined;
}

/** What is left out of a message. */
export type Omissions = {
  /** The ids of attachments that could not be carried. */
  readonly attachmentsOmitted?: readonly string[];
  /** Says so in words, and names the fields of the payload that are not sent. */
  readonly note?: string;
};

/** What a dispatch answers with. It holds none of the provider's secrets. */
export type ProviderResponse = JsonObject &
  Omissions & {
    readonly provider: string;
    /** What the service said, bounded: `result.body` in a workflow. */
    readonly body?: Json;
  };

export interface HealthCheckResult {
  readonly healthy: boolean;
  /** What was found out, or what is wrong. */
  readonly detail: string;
}

/**
 * A provider knows nothing of the database, retries or breakers. Every failure is an
 * `OutboundError`.
 */
export interface Provider {
  readonly settings: CompiledProvider;
  /** Calls nothing. It throws the `invalid_payload` that `send` would, or says what it would omit. */
  dryRun(message: ProviderMessage): Omissions;
  /** The key for the rate limit: the same for messages that go to one place. It holds no secret. */
  destinationOf(message: ProviderMessage): string;
  send(message: ProviderMessage, context: ProviderContext): Promise<ProviderResponse>;
  /** Posts nothing, and never rejects. */
  check(context: ProviderContext): Promise<HealthCheckResult>;
}
