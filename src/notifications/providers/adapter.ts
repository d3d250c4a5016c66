import type { Json, JsonObject } from '../../base/json.ts';
import type { AlertNotice } from '../../model/notifications/alert.ts';
import type { Attachment } from '../../model/notifications/attachments.ts';
import type { OutboundResponse } from '../../runtime/outbound/http-client.ts';
import type { ProviderMessage } from './provider.ts';
import type { ProviderCall } from './provider-call.ts';

/**
 * The part of a provider that is specific to one service. `providerOf` adds the rest: the deadline,
 * trace headers, pauses, the note on attachments, and the removal of secrets from responses and errors.
 */
export interface Adapter<Settings> {
  /**
   * Formats an alert as a payload of this type, which `validate`, `destination` and `send` then
   * receive. Other fields of the payload, such as `to`, override it. The shared wording is in
   * alert-wording.ts. By default, the notice is sent unchanged.
   */
  alert?(notice: AlertNotice, settings: Settings): JsonObject;
  /**
   * Converts a payload that has a subject and a body but no `field`, such as an approval notice.
   */
  readonly plainMessage?: { readonly field: string; payload(text: string): JsonObject };
  /**
   * Throws `invalid_payload` for all that `send` would refuse, since a dry run stops here. See
   * `payloadCheck`. An adapter that has it never sees a field that is null.
   */
  validate?(payload: JsonObject, settings: Settings, message: ProviderMessage): void;
  /** Says what `send` leaves out of a valid payload; see `unsentNote`. By default, nothing. */
  note?(payload: JsonObject, settings: Settings): string | undefined;
  /** For how long an answer, even a success, asks that its destination be left alone. */
  pauseMs?(headers: OutboundResponse['headers'], nowMs: number): number | undefined;
  /** Where the message goes, as documents write it: a reference, never a revealed secret. */
  destination?(message: ProviderMessage, settings: Settings): Json | undefined;
  /** Picks the attachments that it can carry; `send` sees only those. By default, none. */
  carries?(
    attachments: readonly Attachment[],
    settings: Settings,
    message: ProviderMessage,
  ): readonly Attachment[];
  /** Returns the fields of the response, or throws an `OutboundError`. */
  send(message: ProviderMessage, settings: Settings, call: ProviderCall): Promise<JsonObject>;
  /** A health check that posts nothing. Returns what it found, or throws an `OutboundError`. */
  check(settings: Settings, call: ProviderCall): Promise<string>;
}
