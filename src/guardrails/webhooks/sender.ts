import type { Clock } from '../../base/clock.ts';
import { BylawError } from '../../base/errors.ts';
import type { JsonObject } from '../../base/json.ts';
import type { WebhookEvent } from '../../model/schema/webhook.ts';
import type { Trail } from '../../runtime/audit/trail.ts';
import type { Log } from '../../runtime/log.ts';
import { LabelCounter } from '../../runtime/metrics/label-counter.ts';
import type { HttpClient } from '../../runtime/outbound/http-client.ts';
import { OutboundError } from '../../runtime/outbound/outbound-error.ts';
import type { PayloadCipher } from '../../runtime/outbound/payload-cipher.ts';
import { retryDelay } from '../../runtime/outbound/retry.ts';
import type { SnapshotSource } from '../../runtime/snapshots/snapshot-source.ts';
import type { Job, JobOutcome } from '../../runtime/store/jobs/job.ts';
import { WEBHOOK_LIMITS } from './limits.ts';
import { signedHeaders } from './signature.ts';

export interface WebhookSenderOptions {
  readonly nodeId: string;
  readonly source: Pick<SnapshotSource, 'engine'>;
  readonly outbound: HttpClient;
  readonly cipher: PayloadCipher;
  readonly trail: Trail;
  readonly clock: Clock;
  readonly log: Log;
}

export const MESSAGE_FORMAT = 1;

/** The payload of a job. The address and the secret are those in force at each attempt. */
export type WebhookMessage = {
  readonly format: number;
  readonly id: string;
  readonly webhook: string;
  readonly event: WebhookEvent;
  readonly sealedBody: string;
};

const GONE = 410;

/** Makes one attempt at a delivery, and decides whether to retry it. */
export class WebhookSender {
  readonly tallies = {
    delivered: new LabelCounter('webhook'),
    retried: new LabelCounter('webhook'),
    failed: new LabelCounter('webhook'),
  };
  readonly #options: WebhookSenderOptions;

  constructor(options: WebhookSenderOptions) {
    this.#options = options;
  }

  async attempt({ payload, attempt }: Job, signal: AbortSignal): Promise<JobOutcome> {
    const { clock, log } = this.#options;
    const message = payload as WebhookMessage;
    if (message.format !== MESSAGE_FORMAT) {
      throw new BylawError('STORE_TOO_NEW', 'a newer Bylaw queued this webhook delivery');
    }
    try {
      const status = await this.#send(message, signal);
      return this.#end(message, 'delivered', { attempts: attempt, status });
    } catch (error) {
      if (!(error instanceof OutboundError || error instanceof BylawError)) throw error;
      const { status, retryAfterMs }: Partial<OutboundError> =
        error instanceof OutboundError ? error : {};
      // The node is stopping, which says nothing about the endpoint.
      if (signal.aborted) return { retryAt: clock() };
      const { id, webhook } = message;
      log('webhook_attempt_failed', { webhook, id, attempt, error: error.message });
      if (status === GONE || attempt >= WEBHOOK_LIMITS.attempts) {
        const details = { attempts: attempt, status: status ?? null, error: error.message };
        return this.#end(message, 'failed', details);
      }
      this.tallies.retried.add(webhook);
      return { retryAt: clock() + retryDelay(attempt, WEBHOOK_LIMITS.backoff, retryAfterMs) };
    }
  }

  async #send(
    { id, webhook: name, event, sealedBody }: WebhookMessage,
    signal: AbortSignal,
  ): Promise<number> {
    const { source, outbound, cipher, clock } = this.#options;
    const { engine } = source;
    const webhook = engine?.snapshot.content.webhooks.find((one) => one.name === name);
    // It is retried like any failure, since in a rollout the next node may know it.
    if (!engine || !webhook?.events.includes(event)) {
      throw new OutboundError('configuration', `the running snapshot sends no ${event} to ${name}`);
    }
    const body = cipher.open(sealedBody, `webhook:${id}`);
    const signed = signedHeaders({ id, body }, clock(), engine.secrets.get(webhook.signingSecret));
    const { status } = await outbound.call({
      url: webhook.url,
      headers: { 'content-type': 'application/json', ...signed },
      body,
      timeoutMs: WEBHOOK_LIMITS.attemptMs,
      truncate: true,
      signal,
    });
    return status;
  }

  #end(message: WebhookMessage, outcome: 'delivered' | 'failed', details: JsonObject): JobOutcome {
    const { trail, nodeId } = this.#options;
    return {
      write: (tx) => {
        tx.afterCommit(() => this.tallies[outcome].add(message.webhook));
        return trail.recordIn(tx, {
          action: `webhook.${outcome}`,
          entityType: 'webhook',
          entityId: message.webhook,
          actor: { id: nodeId, type: 'node' },
          outcome,
          payload: { messageId: message.id, event: message.event, ...details },
        });
      },
    };
  }
}
