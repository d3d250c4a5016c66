import { sql } from 'kysely';
import { HOUR_MS } from '../../base/duration.ts';
import { BylawError } from '../../base/errors.ts';
import { quote } from '../../base/text.ts';
import type { Approvals } from '../../guardrails/approvals/approvals.ts';
import type { CheckedDryRun, DispatchAnswer } from '../../model/notifications/dispatch-answer.ts';
import type { DecisionMetrics } from '../../runtime/metrics/decisions.ts';
import type { MetricFamily } from '../../runtime/metrics/family.ts';
import type { PreparedEngine } from '../../runtime/snapshots/prepare.ts';
import { storedCells } from '../../runtime/store/counters.ts';
import { sweepTable } from '../../runtime/store/sweep.ts';
import type { Dependencies } from '../dependencies.ts';
import type { Groups } from '../groups/groups.ts';
import type { DeadLetters } from '../sending/dead-letters.ts';
import type { ProviderStatus } from '../sending/provider-statuses.ts';
import type { Sending } from '../sending/sending.ts';
import type { Workflows } from '../workflows/workflows.ts';
import { dispatchAnswerOf, findDispatches } from './answers.ts';
import { sendIfApproved } from './approval-hold.ts';
import { notifyApprovers } from './approval-notices.ts';
import { Commits } from './commits.ts';
import { type DispatchCall, decideDryRun } from './decide.ts';
import { DeliveryMetrics } from './delivery-metrics.ts';
import { type DispatchDependencies, dispatch } from './dispatch.ts';

const SWEEP_MS = HOUR_MS;
/** A message that has lost its turn may be a page. */
const STRANDED_MS = 60_000;

interface DeliveryDependencies
  extends Dependencies<
    | 'store'
    | 'jobs'
    | 'trail'
    | 'cipher'
    | 'counters'
    | 'validators'
    | 'limits'
    | 'clock'
    | 'running'
    | 'onError'
  > {
  readonly approvals: Approvals;
  readonly decisions: DecisionMetrics;
  readonly sending: Sending;
  readonly groups: Groups;
  readonly workflows: Workflows;
}

/** What the rest of a node calls to dispatch a notification, and to see what became of it. */
export class Delivery {
  readonly deadLetters: DeadLetters;
  readonly #deps: DeliveryDependencies;
  readonly #dispatchDeps: DispatchDependencies;

  constructor(deps: DeliveryDependencies) {
    const { store, jobs, trail, cipher, validators, limits, clock, onError } = deps;
    const { approvals, groups, workflows } = deps;
    const { outbox, logSends, deadLetters } = deps.sending;
    this.deadLetters = deadLetters;
    this.#deps = deps;
    this.#dispatchDeps = {
      store,
      trail,
      cipher,
      validators,
      limits,
      clock,
      onError,
      approvals,
      groups,
      workflows,
      outbox,
      cells: storedCells(store),
      commits: new Commits(deps, logSends),
      metrics: new DeliveryMetrics(deps.decisions, outbox.depths),
    };
    approvals.onEnd('dispatch', sendIfApproved(deps, outbox));
    approvals.onRequest(notifyApprovers(deps, outbox));
    jobs.every('deliveries.sweep', SWEEP_MS, (signal) => this.#sweep(signal));
    jobs.every('deliveries.stranded', STRANDED_MS, () => outbox.startStranded());
  }

  async dispatch(request: unknown, call: DispatchCall): Promise<DispatchAnswer> {
    return await dispatch(this.#dispatchDeps, request, this.#engineFor(call), call);
  }

  async dryRun(request: unknown, call: DispatchCall): Promise<CheckedDryRun> {
    return await decideDryRun(this.#deps, request, this.#engineFor(call), call);
  }

  /** The current state of a dispatch of one of `tenants`, or of any tenant if that is undefined. */
  async find(id: string, tenants: readonly string[] | undefined): Promise<DispatchAnswer> {
    const [known, other] = await findDispatches(this.#deps, id, tenants);
    if (!known) throw new BylawError('NOT_FOUND', `there is no dispatch ${quote(id)}`);
    if (!other) return dispatchAnswerOf(known.decided, known.report);
    throw new BylawError('CONFLICT', `several tenants have a dispatch ${quote(id)}`, {
      help: 'add ?tenant=NAME',
    });
  }

  providers(engine: PreparedEngine): Promise<ProviderStatus[]> {
    return this.#deps.sending.providers(engine);
  }

  families(): MetricFamily[] {
    return this.#dispatchDeps.metrics.families();
  }

  async stop(): Promise<void> {
    const { outbox, logSends } = this.#deps.sending;
    outbox.stop();
    await this.#dispatchDeps.commits.idle();
    await logSends.flush();
  }

  #engineFor({ engine = this.#deps.running() }: DispatchCall): PreparedEngine {
    if (engine) return engine;
    throw new BylawError('NO_SNAPSHOT', 'this node has no snapshot to serve');
  }

  /** Removes old ids and dead letters. */
  async #sweep(signal: AbortSignal): Promise<void> {
    const { store, clock, limits, running } = this.#deps;
    const now = Math.floor(clock());
    const sweep = { store, content: running()?.snapshot.content, signal };
    await sweepTable(sweep, 'dispatches', sql`ended_at <= ${now - limits.idsKeptMs}`);
    const isOldDeadLetter = sql`status = 'dead' and since <= ${now - limits.deadLettersKeptMs}`;
    await sweepTable(sweep, 'deliveries', isOldDeadLetter);
  }
}
