import { type ComponentChildren, createContext, type VNode } from 'preact';
import { useContext } from 'preact/hooks';
import type { FilterQuery } from '../../../runtime/audit/read/filters.ts';
import { AUDITS_ALL, isAllowedTo, useCaller } from '../../api/caller.ts';
import { count, Link, type Tone } from '../../ui/index.ts';
import type { Period } from './ranges.ts';

/** What every link of the page depends on. `tenant` is empty for all that the key may see. */
export const ScopeContext = createContext({ tenant: '', hasTrail: true });

/** Gives the address of the records behind a figure, or undefined while the trail is off. */
export function useRecordsAddress(): (period: Period, filter: FilterQuery) => string | undefined {
  const { tenant, hasTrail } = useContext(ScopeContext);
  return ({ from, to }, filter) => {
    const query = new URLSearchParams({ ...(tenant && { tenant }), ...filter, from, to });
    return hasTrail ? `/audit?${query}` : undefined;
  };
}

interface RecordsProps {
  readonly period: Period;
  readonly filter: FilterQuery;
  readonly children: ComponentChildren;
}

export function Records({ period, filter, children }: RecordsProps): ComponentChildren {
  const to = useRecordsAddress()(period, filter);
  return to ? <Link to={to}>{children}</Link> : children;
}

interface PolicyCountProps {
  readonly period: Period;
  readonly of: { readonly policy: string } & Readonly<Record<PolicyCountProps['result'], number>>;
  readonly result: 'violated' | 'shadow' | 'faulted' | 'excepted';
}

export function PolicyCount({ period, of, result }: PolicyCountProps): VNode {
  if (of[result] === 0) return <span class="muted">0</span>;
  return (
    <Records period={period} filter={{ policy: of.policy, policyResult: result }}>
      {count(of[result])}
    </Records>
  );
}

/** A link, for a key that may open the Policies page. */
export function PolicyName({ name }: { readonly name: string }): VNode {
  return isAllowedTo(useCaller(), AUDITS_ALL) ? (
    <Link class="insights-name" to={`/policies?name=${encodeURIComponent(name)}`}>
      {name}
    </Link>
  ) : (
    <span class="insights-name">{name}</span>
  );
}

/** A picture of a figure that is written beside it. */
export function Meter({ share, tone = 'info' }: { share: number; tone?: Tone }): VNode {
  return (
    <span class={`insights-meter tone-${tone}`}>
      <span style={{ width: `${Math.min(share, 1) * 100}%` }} />
    </span>
  );
}

/** Rounded down, so that only all of it reads as 100%, and only none of it as 0%. */
export function percent(part: number, whole: number): string {
  const tenths = Math.floor((part / whole) * 1000 + 1e-9) || 0;
  return part > 0 && tenths === 0 ? '<0.1%' : `${tenths / 10}%`;
}

const CENTS = new Intl.NumberFormat('en', { minimumFractionDigits: 2, maximumFractionDigits: 2 });
const SMALL = new Intl.NumberFormat('en', { maximumSignificantDigits: 2 });

/** With no currency sign: `cost` is in whatever unit the callers use. */
export const money = (cost: number): string =>
  (cost > 0 && cost < 0.01 ? SMALL : CENTS).format(cost);
