import type { Labels, Sample } from './family.ts';

export const MAX_LABEL_VALUES = 500;

/** No document can have this name. */
const OTHER = '(other)';

/** Counts by one label, whose values come from the code or the snapshot, never from a request. */
export class LabelCounter {
  readonly #label: string;
  readonly #counts = new Map<string, { count: number }>();

  /** The `known` values start at zero, so that Prometheus sees their first increase. */
  constructor(label: string, known: readonly string[] = []) {
    this.#label = label;
    for (const value of known) this.#cellFor(value);
  }

  add(value: string, amount = 1): void {
    (this.#counts.get(value) ?? this.#cellFor(value)).count += amount;
  }

  samples(shared: Labels = {}): Sample[] {
    return [...this.#counts].map(([value, { count }]) => ({
      labels: { ...shared, [this.#label]: value },
      value: count,
    }));
  }

  #cellFor(value: string): { count: number } {
    const key = this.#counts.size < MAX_LABEL_VALUES ? value : OTHER;
    const cell = this.#counts.get(key) ?? { count: 0 };
    this.#counts.set(key, cell);
    return cell;
  }
}
