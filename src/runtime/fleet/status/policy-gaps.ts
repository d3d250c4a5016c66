import { hash } from 'node:crypto';
import { BylawError } from '../../../base/errors.ts';
import { loadSnapshot } from '../../../engine/load-snapshot.ts';
import { pullSnapshot } from '../../../release/pull.ts';
import type { RegistryReader } from '../../../release/registry.ts';
import { FLEET_LIMITS } from '../limits.ts';
import type { PolicyGap } from './report.ts';

/** A digest of each policy, by name. */
type Policies = ReadonlyMap<string, string>;

/** Compares the snapshots of a registry, and reads each only once. */
export class PolicyGaps {
  readonly #registry: RegistryReader;
  readonly #snapshots = new Map<string, Policies | undefined>();
  readonly #gaps = new Map<string, PolicyGap>();

  constructor(registry: RegistryReader) {
    this.#registry = registry;
  }

  /** Null if either snapshot cannot be read. */
  async between(desiredId: string, appliedId: string | null): Promise<PolicyGap | null> {
    const pair = `${desiredId} ${appliedId}`;
    const known = this.#gaps.get(pair);
    if (known) return known;
    const desired = await this.#policiesOf(desiredId);
    const applied = appliedId === null ? new Map() : await this.#policiesOf(appliedId);
    if (!desired || !applied) return null;
    const names = [...desired.keys()].sort();
    const gap = {
      missing: names.filter((name) => !applied.has(name)),
      outdated: names.filter(
        (name) => applied.has(name) && applied.get(name) !== desired.get(name),
      ),
      extra: [...applied.keys()].filter((name) => !desired.has(name)).sort(),
    };
    this.#gaps.set(pair, gap);
    return gap;
  }

  async #policiesOf(id: string): Promise<Policies | undefined> {
    if (!this.#snapshots.has(id) && this.#snapshots.size < FLEET_LIMITS.comparedSnapshots) {
      this.#snapshots.set(id, await this.#read(id));
    }
    return this.#snapshots.get(id);
  }

  async #read(id: string): Promise<Policies | undefined> {
    try {
      const { content } = await loadSnapshot(await pullSnapshot(this.#registry, id));
      return new Map(
        content.policies.map((one) => [one.name, hash('sha256', JSON.stringify(one))]),
      );
    } catch (error) {
      if (error instanceof BylawError) return undefined;
      throw error;
    }
  }
}
