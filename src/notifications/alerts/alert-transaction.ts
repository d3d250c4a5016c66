import { sql } from 'kysely';
import { hashOfTenant } from '../../model/access/tenant-hash.ts';
import {
  ALERT_LIMITS,
  type AlertNotice,
  DEFAULT_ALERT_TENANT,
} from '../../model/notifications/alert.ts';
import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import { bulkInsert } from '../../runtime/store/bulk-insert.ts';
import { hasRoom } from '../../runtime/store/fair-share.ts';
import type { AlertRow } from '../../runtime/store/migrations/011-alerts.ts';
import type { Transaction } from '../../runtime/store/store.ts';
import type { Dependencies } from '../dependencies.ts';
import type { EpisodeUpdate } from './aggregation/episode.ts';
import { notAhead } from './aggregation/episode.ts';
import { shortHashOf } from './aggregation/fingerprint.ts';
import { overflowOf } from './aggregation/occurrence.ts';
import { type LinkedTuning, tuningOf } from './aggregation/tuning.ts';
import type { AlertReporter, IncomingAlert } from './incoming-alert.ts';
import {
  advanceLiveAlert,
  applyArrival,
  dueAtOf,
  firingOf,
  isOfEarlierEpisode,
  type LiveAlert,
  liveAlertOf,
  openAlert,
  sealAlert,
} from './live-alert.ts';
import { maskAlert } from './masking.ts';
import { SeenIds } from './seen-ids.ts';

export const ADVANCE_JOB = 'alerts.advance';

export type CountResult = 'accepted' | 'duplicate' | 'overflowed';

export interface AlertTransactionOptions extends Dependencies<'cipher' | 'clock' | 'jobs' | 'log'> {
  readonly content: SnapshotContent | undefined;
}

export interface PendingNotice extends AlertReporter {
  readonly notice: AlertNotice;
  readonly providers: readonly string[];
  /** Who hears of the episode is recorded. If not, the policies route its resolution too. */
  readonly hasAudience: boolean;
  readonly isOnlyForIncidents?: boolean;
  readonly isBySource?: boolean;
}

const UPSERT = {
  into: 'alerts (fingerprint, id, tenant_hash, content, created_at, due_at, written_at)',
  onConflict: `on conflict (fingerprint) do update set id = excluded.id, content = excluded.content,
    created_at = excluded.created_at, due_at = excluded.due_at, written_at = excluded.written_at`,
};

/** One transaction's changes to the live alerts. Only one runs at a time across the fleet. */
export class AlertTransaction {
  readonly number: number;
  readonly notices: PendingNotice[] = [];
  readonly #tx: Transaction;
  readonly #options: AlertTransactionOptions;
  readonly #nowMs: number;
  /** By fingerprint. A value of undefined means that the alert is known not to be live. */
  readonly #live = new Map<string, LiveAlert | undefined>();
  /** The number of live alerts by tenant hash. The key '' holds the total. */
  readonly #sizes = new Map<string, number>();

  private constructor(tx: Transaction, options: AlertTransactionOptions, number: number) {
    this.#tx = tx;
    this.#options = options;
    this.#nowMs = Math.floor(options.clock());
    this.number = number;
  }

  static async begin(tx: Transaction, options: AlertTransactionOptions): Promise<AlertTransaction> {
    const { turn } = await tx
      .insertInto('alert_turns')
      .values({ id: 1, turn: 1 })
      .onConflict((conflict) =>
        conflict.column('id').doUpdateSet({ turn: sql`alert_turns.turn + 1` }),
      )
      .returning('turn')
      .executeTakeFirstOrThrow();
    return new AlertTransaction(tx, options, turn);
  }

  async count(arrivals: readonly IncomingAlert[]): Promise<CountResult[]> {
    const seen = await SeenIds.load(this.#tx, arrivals, this.#nowMs);
    await this.#load(arrivals.map(({ fingerprint }) => fingerprint));
    const results: CountResult[] = [];
    for (const arrival of arrivals) {
      results.push(seen.isRepeat(arrival) ? 'duplicate' : await this.#countOne(arrival));
    }
    await seen.save(this.#tx);
    return results;
  }

  /** Resolves to how many were due. */
  async advance(limit: number): Promise<number> {
    const due = this.#tx.selectFrom('alerts').selectAll().where('due_at', '<=', this.#nowMs);
    const rows = await due.orderBy('due_at').limit(limit).execute();
    for (const row of rows) {
      const live = this.#open(row);
      if (live) this.#apply(live, advanceLiveAlert(live, this.#nowMs, this.#tuningOf(live)));
    }
    return rows.length;
  }

  async save(): Promise<void> {
    const { cipher, jobs } = this.#options;
    const [rows, resolved, seconds] = [[] as unknown[][], [] as string[], new Set<number>()];
    for (const [fingerprint, live] of this.#live) {
      if (!live) {
        resolved.push(fingerprint);
        continue;
      }
      const { id, tenant, episode, awaitsWord } = live;
      const dueAt = dueAtOf(live, this.#tuningOf(live));
      const content = sealAlert(cipher, maskAlert(live, this.#options.content));
      rows.push([
        fingerprint,
        id,
        hashOfTenant(tenant),
        content,
        episode.firstMs,
        dueAt,
        this.#nowMs,
      ]);
      // An alert that takes days to go stale needs no job, since the sweep finds it.
      if (!awaitsWord) seconds.add(Math.ceil(dueAt / 1000));
    }
    await bulkInsert(this.#tx, UPSERT, rows);
    if (resolved.length > 0)
      await this.#tx.deleteFrom('alerts').where('fingerprint', 'in', resolved).execute();
    for (const second of seconds) {
      await jobs.enqueue(this.#tx, {
        type: ADVANCE_JOB,
        id: `${ADVANCE_JOB}:${second}`,
        runAt: second * 1000,
      });
    }
  }

  async #countOne(arrival: IncomingAlert): Promise<CountResult> {
    const [known, { source }] = [this.#live.get(arrival.fingerprint), arrival];
    if (known && source && isOfEarlierEpisode(known, source)) return 'duplicate';
    if (!known) {
      if (source?.status === 'resolved') return 'duplicate';
      const [ofTenant, ofAll] = await this.#sizesFor(arrival);
      // A tenant has a lower limit of its own, so the total needs no room beyond `live`.
      const share = { own: ofTenant, total: ofAll };
      if (ofTenant >= ALERT_LIMITS.liveOfTenant || !hasRoom(share, ALERT_LIMITS.live / 2)) {
        await this.#overflow(arrival, ofAll);
        return 'overflowed';
      }
    }
    this.#addArrival(arrival);
    return 'accepted';
  }

  /** The number of tenants has no limit, so past a point all of them share one overflow alert. */
  async #overflow(arrival: IncomingAlert, liveOfAll: number): Promise<void> {
    const { key, alert } = overflowOf(arrival.alert);
    let substitute = {
      ...arrival,
      source: undefined,
      alert,
      fingerprint: shortHashOf([arrival.tenant, key]),
    };
    await this.#load([substitute.fingerprint]);
    if (!this.#live.get(substitute.fingerprint) && liveOfAll >= ALERT_LIMITS.liveWithOverflow) {
      const message =
        'So many tenants have live alerts that those of new ones are counted together.';
      const actor = { id: 'alerts', type: 'system' };
      const shared = { tenant: DEFAULT_ALERT_TENANT, actor, fingerprint: shortHashOf(key) };
      substitute = { ...substitute, ...shared, alert: { ...alert, message } };
      await this.#load([substitute.fingerprint]);
    }
    this.#addArrival(substitute);
  }

  #addArrival(arrival: IncomingAlert): void {
    const known = this.#live.get(arrival.fingerprint);
    const tuning = tuningOf(this.#options.content?.settings.alerts, arrival.alert.environment);
    const step = applyArrival(known, arrival, this.#nowMs, tuning);
    const live = known ?? (step.episode && liveAlertOf(arrival, step.episode));
    if (!live) return;
    if (!known) this.#countNewAlert(live);
    this.#apply(arrival.source ? { ...live, firing: firingOf(arrival.source) } : live, step);
  }

  #apply(live: LiveAlert, { episode, notices }: EpisodeUpdate): void {
    const { tenant, actor, awaitsWord } = live;
    const current = this.#options.content?.settings.alerts?.providers ?? [];
    let told = live.providers;
    for (const notice of notices) {
      if (notice.phase === 'onset') told = [];
      const pending = { tenant, actor, notice, hasAudience: told !== undefined };
      if (notice.phase === 'resolution') {
        const isOneOff = notice.count === 1 && !awaitsWord;
        const isOnlyForIncidents = isOneOff && !this.#tuningOf(live).resolveOneOffs;
        const providers = told ?? current;
        this.notices.push({ ...pending, providers, isOnlyForIncidents, isBySource: awaitsWord });
      } else {
        told &&= [...new Set([...told, ...current])];
        this.notices.push({ ...pending, providers: current });
      }
    }
    this.#live.set(live.episode.fingerprint, episode && { ...live, episode, providers: told });
  }

  #tuningOf({ episode }: LiveAlert): LinkedTuning {
    return tuningOf(this.#options.content?.settings.alerts, episode.latest.environment);
  }

  /** An alert that resolves in this transaction still counts until the next one. */
  #countNewAlert({ tenant }: AlertReporter): void {
    for (const key of [hashOfTenant(tenant), '']) {
      const size = this.#sizes.get(key);
      if (size !== undefined) this.#sizes.set(key, size + 1);
    }
  }

  async #sizesFor({ tenant }: AlertReporter): Promise<[ofTenant: number, ofAll: number]> {
    return [await this.#sizeOf(hashOfTenant(tenant)), await this.#sizeOf('')];
  }

  async #sizeOf(tenantHash: string): Promise<number> {
    const known = this.#sizes.get(tenantHash);
    if (known !== undefined) return known;
    const all = this.#tx.selectFrom('alerts').select((eb) => eb.fn.countAll().as('size'));
    const query = tenantHash ? all.where('tenant_hash', '=', tenantHash) : all;
    const size = Number((await query.executeTakeFirstOrThrow()).size);
    this.#sizes.set(tenantHash, size);
    return size;
  }

  async #load(fingerprints: readonly string[]): Promise<void> {
    const wanted = [...new Set(fingerprints)].filter((one) => !this.#live.has(one));
    if (wanted.length === 0) return;
    for (const fingerprint of wanted) this.#live.set(fingerprint, undefined);
    const query = this.#tx.selectFrom('alerts').selectAll().where('fingerprint', 'in', wanted);
    for (const row of await query.execute()) this.#open(row);
  }

  /** An alert that this node cannot decrypt starts again, so that it does not block the others. */
  #open(row: AlertRow): LiveAlert | undefined {
    const { cipher, log } = this.#options;
    let live: LiveAlert | undefined;
    try {
      live = openAlert(cipher, row);
      live = { ...live, episode: notAhead(live.episode, this.#nowMs) };
    } catch (error) {
      log('alert.unreadable', { fingerprint: row.fingerprint, error: String(error) });
    }
    this.#live.set(row.fingerprint, live);
    return live;
  }
}
