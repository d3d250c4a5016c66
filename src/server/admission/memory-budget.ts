import type { AdmissionLimits } from './limits.ts';

/** A tenant that has keys of its own, or any other key. Parties are each other's equals. */
export class Party {
  held = 0;
  /** It gets no turn on the event loop before this time. */
  restsUntil = 0;
  readonly shares = new Map<string, Share>();
}

/** One of a party's keys, or one of the tenants that a key calls for. */
export class Share {
  held = 0;
  isRecent = true;
  /** The tick at which a body was last refused. */
  shedAt = Number.NEGATIVE_INFINITY;
  readonly party: Party;

  constructor(party: Party) {
    this.party = party;
  }
}

/** A connection, the objects of a request and its answer, and a small body. */
const REQUEST_BYTES = 24 * 1024;
/** What a share and its party may hold together, as a multiple of what is left free. */
const [LARGE_RATIO, SMALL_RATIO] = [4, 8];

/**
 * Divides memory among callers. A caller may hold only a multiple of what it leaves free, so the
 * greediest is refused first, equals get equal parts, and there is room for a newcomer.
 */
export class MemoryBudget {
  held = 0;
  readonly bytes: number;
  /** Every request counts as this much, which bounds their number. */
  readonly leastCost: number;
  /** No request counts as more, so that each legal one fits a quiet node. */
  readonly mostCost: number;
  readonly #parties = new Map<string, Party>();
  #hasSeveralTenants = false;

  constructor({ budgetBytes, requests }: AdmissionLimits) {
    this.bytes = budgetBytes;
    this.leastCost = Math.max(REQUEST_BYTES, Math.ceil(budgetBytes / requests));
    this.mostCost = Math.floor(budgetBytes / 2);
  }

  /** Whether several have called lately. A key has a share beside that of the tenant that it names. */
  get isShared(): boolean {
    return this.#parties.size > 1 || this.#hasSeveralTenants;
  }

  partyOf(name: string): Party {
    let party = this.#parties.get(name);
    if (!party) {
      party = new Party();
      this.#parties.set(name, party);
    }
    return party;
  }

  shareOf(party: Party, name: string): Share {
    let share = party.shares.get(name);
    if (!share) {
      share = new Share(party);
      party.shares.set(name, share);
      if (party.shares.size > 2) this.#hasSeveralTenants = true;
    }
    share.isRecent = true;
    return share;
  }

  /** Whether a request that holds `held` may come to hold `cost`. */
  fits(share: Share, held: number, cost: number): boolean {
    const more = cost - held;
    const free = this.bytes - this.held - more;
    if (share.party.held === held && free >= this.bytes / 8) return true;
    const ratio = cost <= 4 * this.leastCost ? SMALL_RATIO : LARGE_RATIO;
    return share.party.held + share.held + 2 * more <= ratio * free;
  }

  add(share: Share, bytes: number): void {
    share.held += bytes;
    share.party.held += bytes;
    this.held += bytes;
  }

  /** Forgets those that hold nothing, and have not called since the last time. */
  forgetIdle(): void {
    this.#hasSeveralTenants = false;
    for (const [partyName, { shares }] of this.#parties) {
      for (const [name, share] of shares) {
        if (share.isRecent || share.held > 0) share.isRecent = false;
        else shares.delete(name);
      }
      if (shares.size === 0) this.#parties.delete(partyName);
      if (shares.size > 2) this.#hasSeveralTenants = true;
    }
  }
}
