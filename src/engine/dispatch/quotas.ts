import { formatTimestamp } from '../../base/timestamp.ts';
import type { DispatchAction } from '../../model/notifications/dispatch.ts';
import type { CompiledQuota, SnapshotContent } from '../../model/snapshot/snapshot.ts';
import type { Counters, CounterUsage } from '../state/counters.ts';
import { parseWindow } from '../state/window.ts';
import type { DispatchState } from './state.ts';

export interface QuotaUsage extends CompiledQuota {
  readonly used: number;
  readonly remaining: number;
  /** Null until an action opens a window that is a duration. */
  readonly resetsAt: string | null;
}

export interface Exceeded {
  readonly quota: string;
  readonly retryAfterMs?: number;
}

/** The counter goes by the quota's name and tenant, so it outlives a snapshot. */
function reserve(
  counters: Counters,
  { name, tenant, limit, window }: CompiledQuota,
  amount: number,
  nowMs: number,
): Promise<CounterUsage> {
  const budget = { limit, window: parseWindow(window) };
  return counters.reserve(['quota', name, tenant], amount, budget, nowMs);
}

export class Quotas {
  readonly #byTenant = new Map<string, CompiledQuota[]>();

  constructor(quotas: readonly CompiledQuota[]) {
    for (const quota of quotas) {
      const own = this.#byTenant.get(quota.tenant) ?? [];
      own.push(quota);
      this.#byTenant.set(quota.tenant, own);
    }
  }

  /** The first that has no room for an action. With `charge`, the others count it. */
  async exceededBy(
    action: DispatchAction,
    state: DispatchState,
    charge: boolean,
  ): Promise<Exceeded | undefined> {
    for (const quota of this.#byTenant.get(action.tenant) ?? []) {
      const { namespace = action.namespace, provider = action.provider } = quota;
      if (namespace !== action.namespace || provider !== action.provider) continue;
      const kept = state.port('counters') as Counters;
      const counters = charge ? kept : kept.preview();
      const { reservation, resetInMs } = await reserve(counters, quota, 1, state.timeMs);
      if (!reservation) {
        return { quota: quota.name, ...(quota.limit > 0 && { retryAfterMs: resetInMs }) };
      }
      if (charge) state.onBlocked(() => counters.settle(reservation, 0, state.timeMs));
    }
    return undefined;
  }
}

/** Reads one counter for each quota that `keep` takes, and changes none. */
export async function quotaUsages(
  { quotas }: Pick<SnapshotContent, 'quotas'>,
  counters: Counters,
  nowMs: number,
  keep: (quota: CompiledQuota) => boolean = () => true,
): Promise<QuotaUsage[]> {
  const usages: QuotaUsage[] = [];
  for (const quota of quotas.filter(keep)) {
    const { used, remaining, resetInMs } = await reserve(counters.preview(), quota, 0, nowMs);
    const isOpen = used > 0 || typeof parseWindow(quota.window) === 'string';
    const resetsAt = isOpen ? formatTimestamp(nowMs + resetInMs) : null;
    usages.push({ ...quota, used, remaining, resetsAt });
  }
  return usages;
}
