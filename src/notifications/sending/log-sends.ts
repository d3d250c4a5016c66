import { randomUUID } from 'node:crypto';
import type { AuditEvent } from '../../model/audit/audit-event.ts';
import type { DispatchAction } from '../../model/notifications/dispatch.ts';
import type { DeliveryReport } from '../../model/notifications/dispatch-answer.ts';
import type { CompiledProvider } from '../../model/notifications/provider.ts';
import type { ActionPrivacy } from '../../runtime/audit/events/dispatch-events.ts';
import type { PreparedEngine } from '../../runtime/snapshots/prepare.ts';
import type { Job } from '../../runtime/store/jobs/job.ts';
import type { Transaction } from '../../runtime/store/store.ts';
import type { Dependencies } from '../dependencies.ts';
import { callRecordOf } from './call-record.ts';
import type { OutgoingMessage } from './outgoing.ts';
import { type ProviderCaller, providerNamed } from './provider-caller.ts';
import { openJson, sealJson } from './stored-json.ts';

const JOB_TYPE = 'delivery.log';
/** Finished jobs are collected for this long, and then removed in one commit. */
const LINGER_MS = 100;

type LogSendsDependencies = Dependencies<'store' | 'jobs' | 'cipher' | 'snapshots'>;

type Batch = { readonly snapshotId: string; readonly sealed: string };

/** Writing to the node's own log cannot fail or wait, so the report is known before the send. */
export function logReportOf(
  { provider }: DispatchAction,
  engine: PreparedEngine,
): DeliveryReport | undefined {
  const settings = providerNamed(engine, provider);
  if (settings?.type !== 'log' || settings.rateLimit) return undefined;
  return { status: 'sent', attempts: 1, provider, response: { provider, logged: true } };
}

/** The audit record of a log message is also known in advance, so it commits with its dispatch. */
export function logRecordOf(
  { idempotencyKey, action, actor, trace }: OutgoingMessage,
  engine: PreparedEngine,
  privacy: ActionPrivacy,
): AuditEvent {
  const provider = providerNamed(engine, action.provider) as CompiledProvider;
  const attempt = { idempotencyKey, action, actor, trace, engine, failures: 0 };
  return callRecordOf(provider, attempt, { latencyMs: 0 }, privacy);
}

/** Messages to `log` providers. Those of one commit share a job, which runs only after a crash. */
export class LogSends {
  readonly #deps: LogSendsDependencies;
  readonly #caller: ProviderCaller;
  readonly #finished = new Set<string>();
  #timer: NodeJS.Timeout | undefined;

  constructor(deps: LogSendsDependencies, caller: ProviderCaller) {
    this.#deps = deps;
    this.#caller = caller;
    deps.jobs.register(JOB_TYPE, async (job) => {
      if (!this.#finished.has(job.id)) await this.#recover(job);
      return { write: (tx) => deps.snapshots.release(tx, job.id) };
    });
  }

  /** Resolves to a function that sends the messages. Call it after the commit. */
  async store(
    tx: Transaction,
    messages: readonly OutgoingMessage[],
    engine: PreparedEngine,
  ): Promise<() => Promise<void>> {
    const { jobs, cipher, snapshots } = this.#deps;
    const id = `${JOB_TYPE}:${randomUUID()}`;
    const payload = { snapshotId: engine.snapshot.id, sealed: sealJson(cipher, messages, id) };
    await snapshots.hold(tx, id, engine.snapshot);
    await jobs.enqueueLeased(tx, { type: JOB_TYPE, id, payload });
    return async () => {
      await this.#send(messages, engine);
      this.#finished.add(id);
      this.#timer ??= setTimeout(() => void this.flush(), LINGER_MS).unref();
    };
  }

  /** Removes the finished jobs. If that fails, they are removed when their leases expire. */
  async flush(): Promise<void> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    const ids = [...this.#finished];
    if (ids.length === 0) return;
    const { store, jobs, snapshots } = this.#deps;
    const remove = async (tx: Transaction): Promise<void> => {
      for (const id of ids) if (await jobs.cancel(tx, id)) await snapshots.release(tx, id);
      tx.afterCommit(() => {
        for (const id of ids) this.#finished.delete(id);
      });
    };
    await store.transaction(remove).catch(() => {});
  }

  async #recover({ id, payload }: Job): Promise<void> {
    const { snapshotId, sealed } = payload as Batch;
    const { cipher, snapshots, store } = this.#deps;
    // `flush` may have removed the job since it was claimed.
    const stored = store.db.selectFrom('jobs').select('id').where('id', '=', id);
    if (!(await stored.executeTakeFirst())) return;
    await this.#send(openJson(cipher, sealed, id), await snapshots.engineOf(snapshotId));
  }

  async #send(messages: readonly OutgoingMessage[], engine: PreparedEngine): Promise<void> {
    // All at once, so that the lines share a write.
    await Promise.all(messages.map((message) => this.#caller.writeToLog(message, engine)));
  }
}
