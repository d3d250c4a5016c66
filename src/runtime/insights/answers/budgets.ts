// A sum of spend says little about a budget with a condition or a window of its own, so the
// budget's own counters are read. Those are stored by hash, and found through who has spent.

import { formatTimestamp } from '../../../base/timestamp.ts';
import { parseWindow } from '../../../engine/state/window.ts';
import type { Budget } from '../../../model/insights/insights.ts';
import type { SnapshotContent } from '../../../model/snapshot/snapshot.ts';
import { storedCounters } from '../../store/counters.ts';
import type { Tally } from '../tally.ts';
import type { Reading } from './reading.ts';
import { mostFirst, type Spender, spendersIn } from './spenders.ts';

type What = Spender['what'];
type Owner = Partial<Record<What, string>>;
type KeyPart = What | { readonly text: string };

const VARIABLES = new Map<string, What>([
  ['orgId', 'tenant'],
  ['agentId', 'agent'],
  ['model', 'model'],
]);
/** How many counters are read for one budget, and for all of them; and how many are shown. */
const READ = 100;
const READ_IN_ALL = 2000;
const SHOWN = 10;

/** Undefined unless the key is made of plain text and of variables that spend is counted by. */
function partsOf(source: unknown): KeyPart[] | undefined {
  if (typeof source !== 'string') return undefined;
  const written = (/^\[(.*)\]$/s.exec(source.trim())?.[1] ?? source).split(',');
  const parts = written.map((one) => {
    const text = /^(['"])([^'"\\]+)\1$/.exec(one.trim())?.[2];
    return text === undefined ? VARIABLES.get(one.trim()) : { text };
  });
  // Spend is not counted by agent and model together.
  if (parts.includes('agent') && parts.includes('model')) return undefined;
  return parts.every((part) => part !== undefined) ? parts : undefined;
}

function ownersOf(
  parts: readonly KeyPart[],
  tenants: readonly Tally[],
  asked: readonly string[],
): Owner[] {
  const hasTenant = parts.includes('tenant');
  const what = (['agent', 'model', 'tenant'] as const).find((one) => parts.includes(one));
  if (!what) return [{}];
  const spent = tenants.flatMap((tally) => {
    const tenant = spendersIn(tally, 'tenant')[0]?.name;
    return spendersIn(tally, what).map(({ name, units }) => ({
      units,
      owner: { ...(hasTenant && { tenant }), [what]: name },
    }));
  });
  const owners: Owner[] = spent.sort(mostFirst).map(({ owner }) => owner);
  if (what === 'tenant') owners.push(...asked.map((tenant) => ({ tenant })));
  return [...new Map(owners.map((owner) => [JSON.stringify(owner), owner])).values()];
}

export async function budgetsOf(
  { store, query }: Reading,
  { policies }: SnapshotContent,
  tenants: readonly Tally[],
  now: number,
): Promise<Budget[]> {
  const counters = storedCounters(store);
  const enforced = policies.flatMap(({ name, enabled, mode, check }) =>
    enabled && mode === 'enforce' && check?.type === 'spend' ? [{ policy: name, check }] : [],
  );
  const readEach = Math.min(READ, Math.ceil(READ_IN_ALL / enforced.length));
  const ownersByKey = new Map<string | undefined, Owner[]>();
  const reading = enforced.map(
    async ({ policy, check: { limit, window, key: compiled } }): Promise<Budget> => {
      const key = compiled && String(compiled.source);
      const parts = key === undefined ? (['tenant'] as const) : partsOf(key);
      // A counter whose key has no tenant holds the spend of other tenants too.
      if (!parts || !(query.seesAll || parts.includes('tenant')))
        return { policy, limit, window, key, counters: null };
      const owners = ownersByKey.get(key) ?? ownersOf(parts, tenants, query.tenants ?? []);
      ownersByKey.set(key, owners);
      const sums = owners.slice(0, readEach).map(async (owner) => {
        const values = parts.map((part) =>
          typeof part === 'string' ? (owner[part] ?? '') : part.text,
        );
        const sum = await counters.sumOf(['policy', policy, ...values], parseWindow(window), now);
        return sum
          ? [
              {
                ...owner,
                tenant: owner.tenant || undefined,
                used: sum.used,
                resetsAt: formatTimestamp(sum.windowEnd),
              },
            ]
          : [];
      });
      const fullest = (await Promise.all(sums)).flat().sort((one, other) => other.used - one.used);
      return { policy, limit, window, key, counters: fullest.slice(0, SHOWN) };
    },
  );
  const budgets = await Promise.all(reading);
  // Any other budget may be the terms of another tenant.
  return query.seesAll ? budgets : budgets.filter((budget) => budget.counters?.length);
}
