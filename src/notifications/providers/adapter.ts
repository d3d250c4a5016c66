import type { Json, JsonObject } from '../../base/json.ts';
import type { AlertNotice } from '../../model/notifications/alert.ts';
import type { Attachment } from '../../model/notifications/attachments.ts';
import type { ProviderMessage } from './provider.ts';
import type { ProviderCall } from './provider-call.ts';

/**
 * The part of a provider that is particular to one service. `providerOf` adds the rest: the
 * deadline, trace headers, the note on attachments, and taking secrets out of answers and errors.
 */
export interface Adapter<Settings> {
  /**
   * An alert as a payload of this type, which `validate`, `destination` and `send` then see in its
   * place. Fields beside `alert` in the payload, such as `to`, are laid over it. The words are in
   * alert-wording.ts. By default, the notice is sent as it is.
   */
  alert?(notice: AlertNotice, settings: Settings): JsonObject;
  /** For a payload that lacks `field` and is written as mail, such as one that a fallback gets. */
  readonly plainMessage?: { readonly field: string; payload(text: string): JsonObject };
  /** Throws `invalid_payload`; see `payloadCheck`. */
  validate?(payload: JsonObject, settings: Settings): void;
  /** Where the message goes, as documents write it: a reference, never a revealed secret. */
  destination?(message: ProviderMessage, settings: Settings): Json | undefined;
  /** Picks the attachments that it can carry; `send` sees only those. By default, none. */
  carries?(
    attachments: readonly Attachment[],
    settings: Settings,
    message: ProviderMessage,
  ): readonly Attachment[];
  /** Gives the fields of the answer, or throws an `OutboundError`. */
  send(message: ProviderMessage, settings: Settings, call: ProviderCall): Promise<JsonObject>;
  /** Posts nothing. Says what it found out, or throws an `OutboundError`. */
  check(settings: Settings, call: ProviderCall): Promise<string>;
}
