import { hashOfTenant } from '../../model/access/tenant-hash.ts';
import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import { INSIGHT_LIMITS } from './limits.ts';
import { dayOf } from './tally.ts';

/** The rows that sum up all the others, so that most reads need no others. */
export const ALL_TENANTS = '*';
/** The rows of the tenants that were past a limit. */
export const OTHER_TENANTS = '!';

export const keyOfHash = (tenantHash: string): string => tenantHash.slice(0, 22);
export const tenantKeyOf = (tenant: string): string => tenant && keyOfHash(hashOfTenant(tenant));

/** A part of a request's text can keep all of that text in memory. */
const copyOf = (text: string): string => JSON.parse(JSON.stringify(text));

interface Allowance {
  readonly tenants: Map<string, CountedTenant>;
  names: number;
}

/** A tenant, as one caller has named it. */
export class CountedTenant {
  readonly name: string;
  readonly key: string;
  readonly #allowance: Allowance;
  #names: Map<string, string> | undefined;

  constructor(name: string, allowance: Allowance) {
    this.name = copyOf(name);
    this.key = tenantKeyOf(name);
    this.#allowance = allowance;
  }

  /** The name of an agent or a model, or null if there is no room for it. */
  admit(name: string): string | null {
    if (name === '') return name;
    if (name.length > INSIGHT_LIMITS.nameCharacters) return null;
    this.#names ??= new Map();
    const known = this.#names.get(name);
    if (known !== undefined) return known;
    if (this.#names.size >= INSIGHT_LIMITS.namesOfTenant) return null;
    if (this.#allowance.names >= INSIGHT_LIMITS.names) return null;
    this.#allowance.names++;
    const copy = copyOf(name);
    this.#names.set(copy, copy);
    return copy;
  }
}

const declaredByContent = new WeakMap<SnapshotContent, ReadonlySet<string>>();

function isDeclared(tenant: string, content: SnapshotContent | undefined): boolean {
  if (!content) return false;
  const declared =
    declaredByContent.get(content) ?? new Set(content.apiKeys.flatMap((key) => key.tenants ?? []));
  declaredByContent.set(content, declared);
  return declared.has(tenant);
}

/** Each caller has an allowance of its own, so one that invents names uses up nobody else's. */
export class NameAllowances {
  readonly #running: () => SnapshotContent | undefined;
  readonly #byCaller = new Map<string, Allowance>();
  #day = 0;

  constructor(running: () => SnapshotContent | undefined) {
    this.#running = running;
  }

  /** Undefined if there is no room for it. */
  admit(caller: string, tenant: string, now: number): CountedTenant | undefined {
    if (dayOf(now) !== this.#day) {
      this.#day = dayOf(now);
      this.#byCaller.clear();
    }
    let allowance = this.#byCaller.get(caller);
    if (!allowance) {
      allowance = { tenants: new Map(), names: 0 };
      this.#byCaller.set(caller, allowance);
    }
    const { tenants } = allowance;
    const known = tenants.get(tenant);
    if (known) return known;
    const fits =
      tenants.size < INSIGHT_LIMITS.tenants && tenant.length <= INSIGHT_LIMITS.nameCharacters;
    if (!fits && tenant !== '' && !isDeclared(tenant, this.#running())) return undefined;
    const counted = new CountedTenant(tenant, allowance);
    tenants.set(counted.name, counted);
    return counted;
  }
}
