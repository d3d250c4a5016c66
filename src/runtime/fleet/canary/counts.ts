import { FLEET_LIMITS } from '../limits.ts';

export interface PolicyCounts {
  readonly policy: string;
  blocks: number;
  faults: number;
}

/** `blocks` and `faults` count decisions, so neither is above `decisions`. */
export interface DecisionCounts {
  readonly decisions: number;
  readonly blocks: number;
  readonly faults: number;
  readonly policies: readonly PolicyCounts[];
}

/** What the nodes of one database have decided under one release. */
export interface DatabaseCounts {
  readonly snapshots: readonly (DecisionCounts & { readonly snapshotId: string })[];
  /** Each process that counted. It is `current` if it reported after the question was asked. */
  readonly instances: readonly { readonly instance: string; readonly current: boolean }[];
}

/** No document can have this name. */
const OTHER = '(other)';

export class DecisionTally {
  decisions = 0;
  blocks = 0;
  faults = 0;
  readonly #policies = new Map<string, PolicyCounts>();

  of(name: string): PolicyCounts {
    const known = this.#policies.get(name);
    if (known) return known;
    const policy = this.#policies.size < FLEET_LIMITS.countedPolicies ? name : OTHER;
    const counts = this.#policies.get(policy) ?? { policy, blocks: 0, faults: 0 };
    this.#policies.set(policy, counts);
    return counts;
  }

  add(other: DecisionCounts): void {
    this.decisions += other.decisions;
    this.blocks += other.blocks;
    this.faults += other.faults;
    for (const { policy, blocks, faults } of other.policies) {
      this.of(policy).blocks += blocks;
      this.of(policy).faults += faults;
    }
  }

  toJSON(): DecisionCounts {
    const { decisions, blocks, faults } = this;
    return { decisions, blocks, faults, policies: [...this.#policies.values()] };
  }
}
