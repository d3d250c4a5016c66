import { DAY_MS } from '../../../base/duration.ts';
import type { Transaction } from '../../../runtime/store/store.ts';
import type { Dependencies } from '../../dependencies.ts';
import type { SentMessage } from '../../sending/outgoing.ts';
import { openJson, sealJson } from '../../sending/stored-json.ts';
import { Audience, type AudienceState, type PlacedNotice } from './audience.ts';
import { addToLanes, audienceIdIn, audienceIdOf, newNoticeId } from './lanes.ts';
import { type Heard, type Listener, listenerOf } from './listener.ts';

/** Longer than a dead letter can be resent, or a live alert can go without a notice. */
const KEPT_MS = 60 * DAY_MS;
const SWEEP_ROWS = 200;

export type AudiencesDependencies = Dependencies<
  'store' | 'jobs' | 'cipher' | 'snapshots' | 'clock' | 'log'
>;

/** A dead letter does not follow, and a workflow's step may have crossed one that is being sent. */
async function willFollow(tx: Transaction, resolutionId: string, sent: Heard): Promise<boolean> {
  const dispatches = tx.selectFrom('dispatches').select('ended_at');
  const dispatch = await dispatches.where('id', '=', resolutionId).executeTakeFirst();
  return !dispatch || (dispatch.ended_at === null && !sent.isStep);
}

/** Stores audiences. Whenever one of an ended alert has listeners, it queues their resolutions. */
export class Audiences {
  readonly #deps: AudiencesDependencies;

  constructor(deps: AudiencesDependencies) {
    this.#deps = deps;
  }

  async read(id: string): Promise<AudienceState> {
    const rows = this.#deps.store.db.selectFrom('alert_audiences').select('content');
    return this.#open(id, (await rows.where('id', '=', id).executeTakeFirst())?.content).state;
  }

  /** Locks the audience until `tx` ends. */
  async change<Result>(
    tx: Transaction,
    id: string,
    work: (audience: Audience) => Promise<Result>,
  ): Promise<Result> {
    const { cipher, snapshots, clock } = this.#deps;
    const written_at = Math.floor(clock());
    const { content } = await tx
      .insertInto('alert_audiences')
      .values({ id, content: '', written_at })
      .onConflict((conflict) => conflict.column('id').doUpdateSet({ written_at }))
      .returning('content')
      .executeTakeFirstOrThrow();
    const audience = this.#open(id, content);
    const result = await work(audience);
    for (const { listener, resolution } of audience.dismiss()) {
      if (resolution) await addToLanes(tx, this.#deps, [{ ...resolution, listener }]);
      else await snapshots.release(tx, listener.id);
    }
    if (audience.isEmpty) await tx.deleteFrom('alert_audiences').where('id', '=', id).execute();
    else {
      const sealed = sealJson(cipher, audience.state, `audience:${id}`);
      await tx
        .updateTable('alert_audiences')
        .set({ content: sealed })
        .where('id', '=', id)
        .execute();
    }
    return result;
  }

  /** Takes every message that a node sends. One for a group may be about several alerts. */
  async onSent(tx: Transaction, sent: SentMessage): Promise<void> {
    // Always lock in the same order, so that two transactions cannot deadlock.
    for (const id of sent.dispatchIds.filter(audienceIdIn).sort()) {
      await this.change(tx, audienceIdIn(id) as string, (one) => this.hear(tx, one, id, sent));
    }
  }

  async hear(tx: Transaction, audience: Audience, id: string, sent: Heard): Promise<void> {
    const listener = listenerOf(sent, newNoticeId(audienceIdIn(id) as string));
    const resolution = listener && audience.state.resolving[listener.key];
    if (resolution && !(await willFollow(tx, resolution.id, sent))) audience.settle(resolution.id);
    // The snapshot has the address, which a release may replace before the alert ends.
    if (listener && audience.heard(id, listener))
      await this.#deps.snapshots.hold(tx, listener.id, sent.engine.snapshot);
    if (!sent.isStep) audience.settle(id);
  }

  /** Whether the listener has heard of a later episode through one of these providers' lanes. */
  async hasHeardLater(
    { key }: Listener,
    resolution: PlacedNotice,
    providers: readonly string[],
  ): Promise<boolean> {
    for (const provider of providers.filter((name) => name !== resolution.provider)) {
      const { listeners, resolving } = await this.read(audienceIdOf({ ...resolution, provider }));
      if (((listeners[key] ?? resolving[key])?.place ?? 0) > resolution.place) return true;
    }
    return false;
  }

  async sweep(signal: AbortSignal): Promise<void> {
    const { store, snapshots, clock } = this.#deps;
    const before = Math.floor(clock()) - KEPT_MS;
    const old = store.db
      .selectFrom('alert_audiences')
      .select('id')
      .where('written_at', '<', before);
    for (const { id } of await old.limit(SWEEP_ROWS).execute()) {
      signal.throwIfAborted();
      await store.transaction(async (tx) => {
        const removal = tx.deleteFrom('alert_audiences').where('id', '=', id).returning('content');
        const row = await removal.where('written_at', '<', before).executeTakeFirst();
        for (const listener of Object.values(this.#open(id, row?.content).state.listeners))
          await snapshots.release(tx, listener.id);
      });
    }
  }

  /** One that this node cannot decrypt starts again, so that it does not block its lane. */
  #open(id: string, content: string | undefined): Audience {
    const { cipher, log } = this.#deps;
    try {
      if (content) return new Audience(openJson(cipher, content, `audience:${id}`));
    } catch (error) {
      log('alert.unreadable', { audience: id, error: String(error) });
    }
    return new Audience();
  }
}
