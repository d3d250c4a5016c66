// The nodes that share a database. Each writes heartbeats there, which is how it lists the others
// and passes on a request to reconcile. node-client.ts and status/ are the other side: they call
// nodes over HTTP for the CLI and the Action.

import { randomUUID } from 'node:crypto';
import { messageOf } from '../../base/errors.ts';
import type { Log } from '../log.ts';
import type { NodeStatus, SnapshotSource } from '../snapshots/snapshot-source.ts';
import { isUnavailable } from '../store/database.ts';
import type { Store, Transaction } from '../store/store.ts';
import {
  type FleetNode,
  type FleetNodePage,
  type ForgetFilter,
  type Reconciliation,
  sanitizeNodeText,
} from './fleet-node.ts';
import {
  forgetSilentNodes,
  lastWriterOf,
  latestReconcile,
  readHeartbeats,
  readSubscriptions,
  requestReconcile,
  signOff,
  writeHeartbeat,
} from './heartbeat-rows.ts';
import { FLEET_LIMITS } from './limits.ts';
import { subscriptionDigests } from './subscription-digests.ts';

export interface MembershipOptions {
  readonly store: Store;
  readonly source: Pick<SnapshotSource, 'status' | 'sync' | 'engine'>;
  readonly log: Log;
}

/** `lastPollAt` changes at every poll, so it does not count as a change of state. */
const stateOf = (status: NodeStatus): string => JSON.stringify({ ...status, lastPollAt: null });

/** A node's part in the fleet that shares its database. */
export class Membership {
  readonly instance: string = randomUUID();
  readonly #options: MembershipOptions;
  #sent = { state: '', at: 0 };
  #hasJoined = false;
  #hasDuplicateId = false;
  #isFailing = false;
  #failedAt = -Infinity;
  #followedRequest: string | null | undefined;
  #beating: Promise<void> = Promise.resolve();
  #timer: NodeJS.Timeout | undefined;
  #stopped = false;

  constructor(options: MembershipOptions) {
    this.#options = options;
  }

  start(): void {
    if (this.#stopped) return;
    this.#timer = setTimeout(async () => {
      const isDue = performance.now() - this.#sent.at >= FLEET_LIMITS.heartbeatMs;
      if (isDue || stateOf(this.#status()) !== this.#sent.state) await this.beat();
      this.start();
    }, FLEET_LIMITS.changeCheckMs).unref();
  }

  /** Records a heartbeat now. A failure is logged, never thrown. */
  beat(): Promise<void> {
    if (!this.#stopped) this.#beating = this.#beating.then(() => this.#beat());
    return this.#beating;
  }

  async stop(): Promise<void> {
    if (this.#stopped) return;
    this.#stopped = true;
    clearTimeout(this.#timer);
    await this.#beating;
    if (!this.#hasJoined) return;
    await signOff(this.#options.store, this.instance).catch((error: unknown) =>
      this.#options.log('sign_off_failed', { error: messageOf(error) }),
    );
  }

  async list(limit: number, after = ''): Promise<FleetNodePage> {
    if (!this.#hasJoined && !this.#isFailing) await this.beat();
    const self = this.#self();
    try {
      const nodes = await readHeartbeats(this.#options.store, { after, limit: limit + 1 });
      const items = nodes
        .slice(0, limit)
        .map((node) => (node.instance === self.instance ? self : node));
      const next = nodes.length > limit ? (items.at(-1)?.id ?? null) : null;
      return { self, items, next, databaseError: null };
    } catch (error) {
      if (!isUnavailable(error)) throw error;
      return { self, items: [self], next: null, databaseError: error.message };
    }
  }

  /**
   * The digests of the subscriptions in each snapshot that a live node runs. Undefined if any is
   * unknown.
   */
  async liveSubscriptions(): Promise<ReadonlySet<string>[] | undefined> {
    // Just after a database outage, some live nodes may not have written a heartbeat yet.
    if (performance.now() - this.#failedAt < 3 * FLEET_LIMITS.heartbeatMs) return undefined;
    try {
      const ids = new Set((await this.#liveNodes()).map((node) => node.appliedSnapshotId));
      const held = await Promise.all(Array.from(ids, (id) => this.#subscriptionsOf(id)));
      return held.includes(undefined) ? undefined : held.map((digests) => new Set(digests));
    } catch (error) {
      if (isUnavailable(error)) return undefined;
      throw error;
    }
  }

  /**
   * Polls the registry now, and asks the other nodes to do so. Nothing happens unless `record`
   * commits.
   */
  async reconcile(record: (tx: Transaction) => Promise<void>): Promise<Reconciliation> {
    const { store, source } = this.#options;
    const before = source.status();
    const requestId = randomUUID();
    await store.transaction(async (tx) => {
      await requestReconcile(tx, requestId);
      await record(tx);
    });
    this.#followedRequest = requestId;
    await source.sync();
    await this.beat();
    const node = source.status();
    if (node.lastSyncError !== null) return { outcome: 'failed', node };
    const isSame =
      node.appliedSnapshotId === before.appliedSnapshotId && node.sequence === before.sequence;
    return { outcome: isSame ? 'unchanged' : 'applied', node };
  }

  /**
   * Returns the ids of the nodes that it forgot. A node that is still running reappears with its
   * next heartbeat.
   */
  forget(
    which: ForgetFilter,
    record: (tx: Transaction, node: NodeStatus) => Promise<void>,
  ): Promise<string[]> {
    const { store } = this.#options;
    return store.transaction(async (tx) => {
      const nodes = await forgetSilentNodes(store, tx, which);
      for (const node of nodes) await record(tx, node);
      return nodes.map(({ id }) => id).sort();
    });
  }

  async #liveNodes(): Promise<FleetNode[]> {
    const nodes = await readHeartbeats(this.#options.store);
    const others = nodes.filter(({ live, instance }) => live && instance !== this.instance);
    return [this.#self(), ...others];
  }

  async #subscriptionsOf(snapshotId: string | null): Promise<Iterable<string> | undefined> {
    const { store, source } = this.#options;
    const own = source.engine?.snapshot;
    if (own?.id === snapshotId) return subscriptionDigests(own.content).values();
    return snapshotId === null ? undefined : readSubscriptions(store, snapshotId);
  }

  #status(): NodeStatus {
    const status = this.#options.source.status();
    return {
      ...status,
      lastSyncError: status.lastSyncError && sanitizeNodeText(status.lastSyncError),
    };
  }

  #self(): FleetNode {
    return { ...this.#status(), instance: this.instance, live: true, silentMs: 0 };
  }

  async #beat(): Promise<void> {
    const { store, log } = this.#options;
    const status = this.#status();
    const snapshot = this.#options.source.engine?.snapshot;
    this.#sent = { state: stateOf(status), at: performance.now() };
    try {
      // Read before the heartbeat, so that once a node is listed it misses no later reconcile
      // request.
      this.#followReconcile(await latestReconcile(store));
      await this.#checkForDuplicateId(status.id);
      await writeHeartbeat(store, this.instance, status, snapshot);
      this.#hasJoined = true;
      this.#isFailing = false;
    } catch (error) {
      if (!this.#isFailing) log('heartbeat_failed', { error: messageOf(error) });
      this.#isFailing = true;
      this.#failedAt = performance.now();
    }
  }

  /**
   * Skipped until the first heartbeat, because an older row with this id may be from a process that
   * crashed.
   */
  async #checkForDuplicateId(id: string): Promise<void> {
    if (!this.#hasJoined || this.#hasDuplicateId) return;
    const { store, log } = this.#options;
    this.#hasDuplicateId = ((await lastWriterOf(store, id)) ?? this.instance) !== this.instance;
    const error = 'another live node has this id, and the fleet lists them as one; set --node-id';
    if (this.#hasDuplicateId) log('duplicate_node_id', { error });
  }

  #followReconcile(requestId: string | null): void {
    const isNew = this.#followedRequest !== undefined && this.#followedRequest !== requestId;
    this.#followedRequest = requestId;
    // Not awaited, since a slow registry must not make the node look dead.
    if (isNew && !this.#stopped) void this.#options.source.sync();
  }
}
