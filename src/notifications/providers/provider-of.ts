import { createHash } from 'node:crypto';
import { parseDuration } from '../../base/duration.ts';
import { BylawError } from '../../base/errors.ts';
import type { JsonObject } from '../../base/json.ts';
import { pluralize } from '../../base/text.ts';
import { LIMITS } from '../../model/limits.ts';
import { noticeIn } from '../../model/notifications/alert.ts';
import type { CompiledProvider } from '../../model/notifications/provider.ts';
import { OutboundError, toOutboundError } from '../../runtime/outbound/outbound-error.ts';
import type { Adapter } from './adapter.ts';
import { ADAPTERS } from './adapters.ts';
import { plainTextOf } from './chat/content.ts';
import type {
  HealthCheckResult,
  Provider,
  ProviderContext,
  ProviderMessage,
  ProviderResponse,
} from './provider.ts';
import { ProviderCall } from './provider-call.ts';

const providers = new WeakMap<CompiledProvider, Provider>();

/** The provider that a compiled document describes. It holds no connection, so needs no closing. */
export function providerOf(settings: CompiledProvider): Provider {
  const provider = providers.get(settings) ?? new AdaptedProvider(settings);
  providers.set(settings, provider);
  return provider;
}

class AdaptedProvider implements Provider {
  readonly settings: CompiledProvider;
  readonly #adapter: Adapter<CompiledProvider>;
  readonly #timeoutMs: number;

  constructor(settings: CompiledProvider) {
    this.settings = settings;
    this.#adapter = ADAPTERS[settings.type];
    this.#timeoutMs = parseDuration(settings.timeout) ?? LIMITS.providerTimeoutMs;
  }

  validate(payload: JsonObject): void {
    this.#adapter.validate?.(this.#native(payload), this.settings);
  }

  #native(payload: JsonObject): JsonObject {
    const { plainMessage } = this.#adapter;
    const text = plainMessage && !(plainMessage.field in payload) && plainTextOf(payload);
    const notice = noticeIn(payload);
    if (text && !notice) return { ...payload, ...plainMessage.payload(text) };
    if (!notice || !this.#adapter.alert) return payload;
    const { alert: _, ...otherFields } = payload;
    return { ...this.#adapter.alert(notice, this.settings), ...otherFields };
  }

  destinationOf(message: ProviderMessage): string {
    const payload = this.#native(message.payload);
    const destination = this.#adapter.destination?.({ ...message, payload }, this.settings);
    if (destination === undefined) return this.settings.name;
    const digest = createHash('sha256').update(JSON.stringify(destination)).digest('hex');
    return `${this.settings.name}/${digest.slice(0, 16)}`;
  }

  async send(message: ProviderMessage, context: ProviderContext): Promise<ProviderResponse> {
    const { settings } = this;
    const call = new ProviderCall(context, this.#timeoutMs, message.trace);
    try {
      const payload = this.#native(message.payload);
      this.#adapter.validate?.(payload, settings);
      const all = message.attachments ?? [];
      const attachments = this.#adapter.carries?.(all, settings, message) ?? [];
      const answer = await this.#adapter.send({ ...message, payload, attachments }, settings, call);
      const response = { provider: settings.name, ...(call.scrubJson(answer) as JsonObject) };
      if (attachments.length === all.length) return response;
      const omitted = all.filter((one) => !attachments.includes(one)).map(({ id }) => id);
      const count = pluralize(omitted.length, 'attachment');
      const note = `sent without ${count} that this ${settings.type} provider cannot carry`;
      return { ...response, attachmentsOmitted: omitted, note };
    } catch (error) {
      throw safeError(error, call);
    }
  }

  async check(context: ProviderContext): Promise<HealthCheckResult> {
    const call = new ProviderCall(context, this.#timeoutMs);
    try {
      return { healthy: true, detail: call.scrub(await this.#adapter.check(this.settings, call)) };
    } catch (error) {
      return { healthy: false, detail: safeError(error, call).message };
    }
  }
}

function safeError(error: unknown, call: ProviderCall): OutboundError {
  if (error instanceof BylawError) {
    return new OutboundError('configuration', call.scrub(error.message));
  }
  const known = toOutboundError(error);
  return new OutboundError(known.kind, call.scrub(known.message), known);
}
