import type { BufferedAlert, Journal, JournalChange } from './journal.ts';

/** The alerts that are waiting for one destination, oldest first. */
export class AlertBuffer {
  /** Counted since this process started. */
  dropped = 0;
  /** How many entries at the front are being sent, and so cannot be evicted. */
  sending = 0;
  readonly #capacity: number;
  readonly #journal: Journal | undefined;
  #entries: BufferedAlert[];
  #untold: number;

  constructor(capacity: number, journal: Journal | undefined) {
    const { entries = [], untold = 0 } = journal?.open() ?? {};
    this.#capacity = capacity;
    this.#journal = journal;
    this.#entries = [...entries];
    this.#untold = untold;
  }

  get entries(): readonly BufferedAlert[] {
    return this.#entries;
  }

  get untold(): number {
    return this.#untold;
  }

  /** False if an alert was dropped: this one, or another to make room for it. */
  add(entry: BufferedAlert): boolean {
    if (this.#entries.length < this.#capacity) {
      this.#apply({ add: entry });
      return true;
    }
    const evicted = this.#evictionFor(entry);
    this.dropped++;
    this.#apply({ untold: this.#untold + 1, ...(evicted && { remove: [evicted.id], add: entry }) });
    return false;
  }

  remove(entries: readonly BufferedAlert[]): void {
    this.#apply({ remove: entries.map(({ id }) => id) });
  }

  /** Removes entries that the destination will never accept. */
  discard(entries: readonly BufferedAlert[], countsAsDropped: boolean): void {
    const count = countsAsDropped ? entries.length : 0;
    this.dropped += count;
    this.#apply({ remove: entries.map(({ id }) => id), untold: this.#untold + count });
  }

  /** Adds the alert about dropped alerts and resets their count, in one write. */
  addDropNotice(entry: BufferedAlert): void {
    this.#apply({ add: entry, untold: 0 });
  }

  /** Repeats are evicted first, so that a storm of one error cannot push out a rare one. */
  #evictionFor({ kind }: BufferedAlert): BufferedAlert | undefined {
    if (this.#entries.some((entry) => entry.kind === kind)) return undefined;
    const kinds = new Set<string>();
    const repeats = this.#entries.filter((entry, at) => {
      const isRepeat = kinds.has(entry.kind);
      kinds.add(entry.kind);
      return isRepeat && at >= this.sending;
    });
    return repeats.at(-1) ?? this.#entries[this.sending];
  }

  #apply(change: JournalChange): void {
    if (change.remove) {
      const gone = new Set(change.remove);
      this.#entries = this.#entries.filter(({ id }) => !gone.has(id));
    }
    if (change.add) this.#entries.push(change.add);
    this.#untold = change.untold ?? this.#untold;
    const contents = () => ({ entries: this.#entries, untold: this.#untold });
    this.#journal?.write(change, contents, this.#entries.length === 0);
  }
}
