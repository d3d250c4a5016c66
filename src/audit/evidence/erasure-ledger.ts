import { isObject } from '../../model/json.ts';
import type { PlacedEntry } from './check-entry.ts';
import { ERASED_ACTION } from './record.ts';
import { Breach } from './verdict.ts';

/** A stub keeps its chain whole, so without this anyone could blank out a record unnoticed. */
export class ErasureLedger {
  readonly #stubs = new Map<string, { count: number; readonly first: number }>();
  readonly #recorded = new Map<unknown, number>();

  add({ chainId, sequence, omitted, action, entityId, payload }: PlacedEntry): void {
    if (omitted === 'retention') {
      const stubs = this.#stubs.get(chainId) ?? { count: 0, first: sequence };
      stubs.count++;
      this.#stubs.set(chainId, stubs);
    } else if (action === ERASED_ACTION && isObject(payload)) {
      const records = typeof payload.records === 'number' ? payload.records : 0;
      this.#recorded.set(entityId, (this.#recorded.get(entityId) ?? 0) + records);
    }
  }

  /** Throws a Breach, at a chain's first stub, if it has more than the trail accounts for. */
  check(): void {
    for (const [chainId, { count, first }] of this.#stubs) {
      const recorded = this.#recorded.get(chainId) ?? 0;
      if (count <= recorded) continue;
      const counts = `${count} from here on are erased, and ${ERASED_ACTION} accounts for ${recorded}`;
      throw new Breach(`a record was hidden behind a stub: ${counts}`, {
        chainId,
        sequence: first,
      });
    }
  }
}
