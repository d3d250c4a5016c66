// Collects the dispatches that a `group` policy matches, and sends them as one message when the
// wait is over or the group is full.

import { randomUUID } from 'node:crypto';
import { BylawError } from '../../base/errors.ts';
import { quote } from '../../base/text.ts';
import { formatTimestamp } from '../../base/timestamp.ts';
import { releaseClaims } from '../../engine/dispatch/claims.ts';
import { hashOfTenant } from '../../model/access/tenant-hash.ts';
import { LIMITS } from '../../model/limits.ts';
import type { DispatchAction, GroupInstruction } from '../../model/notifications/dispatch.ts';
import type { DispatchReferences } from '../../model/notifications/dispatch-answer.ts';
import type { MessageGroup } from '../../model/notifications/message-group.ts';
import { renderTemplate } from '../../model/notifications/template.ts';
import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import { ActionPrivacy } from '../../runtime/audit/events/dispatch-events.ts';
import { counter, type MetricFamily } from '../../runtime/metrics/family.ts';
import { LabelCounter } from '../../runtime/metrics/label-counter.ts';
import type { PreparedEngine } from '../../runtime/snapshots/prepare.ts';
import { countersWithin } from '../../runtime/store/counters.ts';
import type { Job, JobOutcome } from '../../runtime/store/jobs/job.ts';
import type { GroupRow } from '../../runtime/store/migrations/009-workflows.ts';
import type { Transaction } from '../../runtime/store/store.ts';
import type { Dependencies } from '../dependencies.ts';
import type { DispatchOrigin, RuledDispatch } from '../ruled-dispatch.ts';
import { delayOf } from '../sending/delays.ts';
import type { OutgoingMessage } from '../sending/outgoing.ts';
import type { Sending } from '../sending/sending.ts';
import { ownerOf, type WorkOwner, workRecordOf } from '../work-table/owner.ts';
import { type WorkFilter, WorkTable } from '../work-table/work-table.ts';
import { fallbackPayloadsOf } from './fallbacks.ts';
import { type GroupMember, groupActionOf } from './message.ts';
import { closeGroup, EMPTY_GROUP, fitsLimits, lockOpenGroup, slotOf, withMember } from './slots.ts';

const JOB_TYPE = 'group.close';
const MAX_RECHECKS = 60;
const RECHECK_MS = 60_000;

/** Names the group's job and its hold on a snapshot. */
const keyOf = (id: string): string => `group:${id}`;

interface GroupsDependencies
  extends Dependencies<'store' | 'jobs' | 'trail' | 'cipher' | 'snapshots' | 'clock' | 'running'> {
  readonly sending: Sending;
}

/** What a group takes from its first member. */
interface GroupOpening extends DispatchOrigin {
  readonly subject: WorkOwner;
  readonly values: readonly string[];
}

interface ClosedGroup {
  /** The group as the API shows it once it has ended. */
  readonly group: MessageGroup;
  readonly opening: GroupOpening;
  readonly members: readonly GroupMember[];
  readonly outgoing: OutgoingMessage;
  readonly engine: PreparedEngine;
}

/** Members are deleted in the same commit that stores the group's message. */
export class Groups {
  readonly #deps: GroupsDependencies;
  readonly #table: WorkTable;
  readonly #closed = new LabelCounter('status', ['dispatched', 'suppressed']);

  constructor(deps: GroupsDependencies) {
    this.#deps = deps;
    this.#table = new WorkTable('message_groups', deps);
    deps.jobs.register(JOB_TYPE, (job, signal) => this.#runCloseJob(job, signal));
  }

  async start(tx: Transaction, ruled: RuledDispatch): Promise<DispatchReferences> {
    const { ruling, action, engine } = ruled;
    const now = Math.floor(ruled.timeMs);
    const fresh = this.#newRow(ruled, now);
    const { id, closes_at, ...before } = await lockOpenGroup(tx, fresh);
    const load = withMember(before, action);
    const tenantHash = fresh.tenant_hash;
    if (id === fresh.id) {
      await this.#table.assertRoom(tx, tenantHash, LIMITS.openGroups, 'open groups');
      await this.#deps.snapshots.hold(tx, keyOf(id), engine.snapshot);
      await this.#enqueue(tx, id, tenantHash, closes_at);
    } else if (now >= closes_at || !fitsLimits(load, engine.snapshot.content.settings.limits)) {
      await this.#closeNow(tx, id, tenantHash, now);
      return this.start(tx, ruled);
    }
    const unrendered = action.template === undefined ? undefined : ruling.action.payload;
    const member: GroupMember = {
      action,
      unrendered,
      claims: ruling.claims,
      delay: delayOf(ruled),
    };
    const state = this.#table.seal(id, member);
    await tx
      .insertInto('group_members')
      .values({ group_id: id, place: load.size, state })
      .execute();
    await tx.updateTable('message_groups').set(load).where('id', '=', id).execute();
    if (load.size >= (ruling.group as GroupInstruction).maxSize)
      await this.#closeNow(tx, id, tenantHash, now);
    return { groupId: id };
  }

  async list(filter: WorkFilter): Promise<{ items: MessageGroup[]; next: string | null }> {
    const { rows, next } = await this.#table.list(filter, ['size', 'closes_at']);
    return { items: rows.map((row) => this.#viewOf(row)), next };
  }

  families(): MetricFamily[] {
    return [counter('bylaw_groups_closed_total', 'Groups closed.', () => this.#closed.samples())];
  }

  #viewOf(row: Pick<GroupRow, 'id' | 'shown' | 'status' | 'size' | 'closes_at'>): MessageGroup {
    return {
      ...this.#table.open<MessageGroup>(row.id, row.shown),
      status: row.status as MessageGroup['status'],
      count: row.size,
      closesAt: formatTimestamp(row.closes_at),
    };
  }

  #newRow(ruled: RuledDispatch, now: number): GroupRow {
    const { ruling, action, engine, actor, trace } = ruled;
    const { values, waitMs } = ruling.group as GroupInstruction;
    const [id, policy] = [randomUUID(), ruling.policy ?? ''];
    const privacy = new ActionPrivacy(engine.snapshot.content, ruling.received, [action.payload]);
    const subject = ownerOf(privacy, actor);
    const shown = {
      id,
      policy,
      provider: action.provider,
      tenant: subject.tenant,
      namespace: subject.namespace,
      // `by` may have transformed a redacted value, which redaction would then not recognise.
      values: privacy.isOpen ? privacy.hide(values) : undefined,
      snapshot: engine.snapshot.id,
      openedAt: formatTimestamp(now),
    };
    return {
      ...EMPTY_GROUP,
      id,
      name: policy,
      tenant_hash: hashOfTenant(action.tenant),
      status: 'collecting',
      open_slot: slotOf(ruled),
      created_at: now,
      closes_at: now + waitMs,
      ended_at: null,
      shown: this.#table.seal(id, shown),
      state: this.#table.seal(id, { actor, trace, subject, values } satisfies GroupOpening),
    };
  }

  #enqueue(tx: Transaction, id: string, tenantHash: string, runAt: number): Promise<unknown> {
    const job = { type: JOB_TYPE, id: keyOf(id), payload: id, tenantHash, runAt };
    return this.#deps.jobs.enqueue(tx, job);
  }

  async #closeNow(tx: Transaction, id: string, tenantHash: string, now: number): Promise<void> {
    await closeGroup(tx, id, now);
    await this.#deps.jobs.cancel(tx, keyOf(id));
    await this.#enqueue(tx, id, tenantHash, now);
  }

  /** The recheck may call a validator, so it runs between two transactions. */
  async #runCloseJob(job: Job, signal: AbortSignal): Promise<JobOutcome | undefined> {
    const id = String(job.payload);
    const { store, snapshots, clock, sending } = this.#deps;
    await store.transaction((tx) => closeGroup(tx, id, Math.floor(clock())));
    const rows = store.db.selectFrom('message_groups').selectAll();
    const row = await rows.where('id', '=', id).executeTakeFirst();
    const members = await this.#membersOf(id);
    if (!row?.state || members.length === 0) return undefined;
    const shown = this.#viewOf(row);
    const opening = this.#table.open<GroupOpening>(id, row.state);
    const engine = await snapshots.engineOf(shown.snapshot);
    const { content } = engine.snapshot;
    const compose = (all: readonly GroupMember[]): ReturnType<typeof withTemplate> =>
      withTemplate(groupActionOf({ ...shown, values: opening.values }, all), shown.policy, content);
    const { message, problem } = compose(members);
    const fallbackPayloads = fallbackPayloadsOf(
      message,
      members,
      content,
      (all) => compose(all).message.payload,
    );
    const { actor, trace } = opening;
    const outgoing = { idempotencyKey: id, action: message, fallbackPayloads, actor, trace };
    const { allowed, policy, faults } = await sending.recheck(outgoing, shown.provider, engine);
    signal.throwIfAborted();
    // The members have been acknowledged, so a validator's outage must not suppress them.
    const isUndecided = !allowed && faults.some((one) => one.policy === policy);
    if (isUndecided && job.attempt < MAX_RECHECKS) return { retryAt: clock() + RECHECK_MS };
    const group: MessageGroup = allowed
      ? { ...shown, status: 'dispatched', error: problem }
      : { ...shown, status: 'suppressed', error: `the policy ${quote(policy ?? '')} blocks it` };
    return { write: (tx) => this.#end(tx, { group, opening, members, outgoing, engine }) };
  }

  async #membersOf(id: string): Promise<GroupMember[]> {
    const members = this.#deps.store.db.selectFrom('group_members').select('state');
    const rows = await members.where('group_id', '=', id).orderBy('place').execute();
    return rows.map(({ state }) => this.#table.open(id, state));
  }

  async #end(tx: Transaction, closed: ClosedGroup): Promise<void> {
    const { sending, snapshots, trail, clock } = this.#deps;
    const { group, members, outgoing, opening, engine } = closed;
    const { id, status, policy, provider, count, error } = group;
    const { subject } = opening;
    const now = Math.floor(clock());
    const claims = members.flatMap((member) => member.claims);
    if (status === 'dispatched') {
      const dispatchIds = members.map((member) => member.action.id);
      const [delay] = members
        .flatMap((member) => member.delay ?? [])
        .filter(({ untilMs }) => untilMs > now)
        .sort((one, other) => other.untilMs - one.untilMs);
      await sending.enqueue(tx, { ...outgoing, claims, dispatchIds, delay }, engine);
    } else await releaseClaims(countersWithin(tx), claims, now);
    const ended = { status, shown: this.#table.seal(id, group), state: null, ended_at: now };
    await tx.updateTable('message_groups').set(ended).where('id', '=', id).execute();
    await tx.deleteFrom('group_members').where('group_id', '=', id).execute();
    await snapshots.release(tx, keyOf(id));
    const details = { policy, provider, count, error };
    await trail.recordRedactedIn(
      tx,
      workRecordOf('group.closed', { id, ...subject }, status, details),
    );
    tx.afterCommit(() => this.#closed.add(status));
  }
}

/** The members have been acknowledged, so the message is sent even if its template fails. */
function withTemplate(
  message: DispatchAction,
  policy: string,
  content: SnapshotContent,
): { message: DispatchAction; problem?: string } {
  const action = content.policies.find(({ name }) => name === policy)?.action;
  const template = action?.type === 'group' ? action.template : undefined;
  if (template === undefined) return { message };
  try {
    return { message: { ...message, payload: renderTemplate(content, { ...message, template }) } };
  } catch (error) {
    if (!(error instanceof BylawError)) throw error;
    const cause = new ActionPrivacy(content, message).hide(error.message);
    return { message, problem: `sent without its template: ${cause}` };
  }
}
