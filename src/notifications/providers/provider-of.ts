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
import { plainFieldsOf, plainTextOf } from './chat/content.ts';
import { joinNotes } from './notes.ts';
import { Pauses } from './pauses.ts';
import type {
  HealthCheckResult,
  Omissions,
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
  readonly #pauses = new Pauses();

  constructor(settings: CompiledProvider) {
    this.settings = settings;
    this.#adapter = ADAPTERS[settings.type];
    this.#timeoutMs = parseDuration(settings.timeout) ?? LIMITS.providerTimeoutMs;
  }

  dryRun(message: ProviderMessage): Omissions {
    return this.#prepare(message).omissions;
  }

  /** The message as the adapter sends it, and what that leaves out. */
  #prepare(written: ProviderMessage): { message: ProviderMessage; omissions: Omissions } {
    const { settings } = this;
    const payload = this.#native(written.payload);
    const native = { ...written, payload };
    this.#adapter.validate?.(payload, settings, native);
    const all = written.attachments ?? [];
    const attachments = this.#adapter.carries?.(all, settings, native) ?? [];
    const omitted = all.filter((one) => !attachments.includes(one)).map(({ id }) => id);
    const note = joinNotes(
      this.#adapter.note?.(payload, settings),
      omitted.length > 0 &&
        `sent without ${pluralize(omitted.length, 'attachment')} that this ${settings.type} provider cannot carry`,
    );
    const omissions = {
      ...(omitted.length > 0 && { attachmentsOmitted: omitted }),
      ...(note && { note }),
    };
    return { message: { ...native, attachments }, omissions };
  }

  #native(written: JsonObject): JsonObject {
    const { plainMessage, validate } = this.#adapter;
    const payload = validate ? withoutNullFields(written) : written;
    const text = plainMessage && !(plainMessage.field in payload) && plainTextOf(payload);
    const notice = noticeIn(payload);
    if (text && !notice) {
      const used = plainFieldsOf(payload);
      const others = Object.entries(payload).filter(([field]) => !used.includes(field));
      return { ...Object.fromEntries(others), ...plainMessage.payload(text) };
    }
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

  async send(written: ProviderMessage, context: ProviderContext): Promise<ProviderResponse> {
    const { settings } = this;
    const call = new ProviderCall(context, this.#timeoutMs, written.trace);
    try {
      const { message, omissions } = this.#prepare(written);
      const answer = call.scrubJson(await this.#sendUnlessPaused(message, call)) as JsonObject;
      const note = joinNotes(answer.note, omissions.note && call.scrub(omissions.note));
      return { provider: settings.name, ...answer, ...omissions, ...(note && { note }) };
    } catch (error) {
      throw safeError(error, call);
    }
  }

  async #sendUnlessPaused(message: ProviderMessage, call: ProviderCall): Promise<JsonObject> {
    const adapter = this.#adapter;
    if (!adapter.pauseMs) return adapter.send(message, this.settings, call);
    const { clock } = call.context;
    const destination = this.destinationOf(message);
    this.#pauses.throwIfPaused(destination, clock());
    try {
      return await adapter.send(message, this.settings, call);
    } finally {
      this.#pauses.start(destination, adapter.pauseMs(call.responseHeaders, clock()), clock());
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

/** Many languages write null for a field that has no value. */
function withoutNullFields(payload: JsonObject): JsonObject {
  return Object.fromEntries(Object.entries(payload).filter(([, value]) => value !== null));
}

function safeError(error: unknown, call: ProviderCall): OutboundError {
  if (error instanceof BylawError) {
    return new OutboundError('configuration', call.scrub(error.message));
  }
  const known = toOutboundError(error);
  return new OutboundError(known.kind, call.scrub(known.message), known);
}
