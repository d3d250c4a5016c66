import { appendFileSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { isRecord, isText, parseJson } from '../client/shapes.ts';
import type { Alert } from '../model/notifications/alert.ts';
import { messageIn, propertyOf } from './capture.ts';
import { setUpError } from './check-options.ts';

const FORMAT = 'bylaw.alert-buffer/v1';
const CHANGES_BEFORE_REWRITE = 2000;
const PRIVATE = { mode: 0o600 };

export interface BufferedAlert {
  readonly id: string;
  /** Entries of one kind are repeats of each other. */
  readonly kind: string;
  readonly alert: Alert;
}

export interface JournalContents {
  readonly entries: readonly BufferedAlert[];
  /** The number of dropped alerts that have not yet been reported to the destination. */
  readonly untold: number;
}

export interface JournalChange {
  readonly add?: BufferedAlert | undefined;
  readonly remove?: readonly string[];
  readonly untold?: number;
}

const lineOf = (value: object): string => `${JSON.stringify(value)}\n`;

/** An alert of another shape could never be sent, and would hold up all that are behind it. */
const isAlert = (value: unknown): boolean =>
  isRecord(value) &&
  [value.level, value.title, value.message, value.time].every(isText) &&
  isRecord(value.fields) &&
  Array.isArray(value.tags);

const isEntry = (value: unknown): value is BufferedAlert =>
  isRecord(value) && isText(value.id) && isText(value.kind) && isAlert(value.alert);

/**
 * The file behind a buffer: a line with the format, then one `JournalChange` per line. Writes are
 * synchronous, since the process may be about to crash.
 */
export class Journal {
  readonly #path: string;
  readonly #onProblem: (message: string) => void;
  #changes = 0;
  #isBroken = false;

  constructor(path: string, onProblem: (message: string) => void) {
    this.#path = path;
    this.#onProblem = onProblem;
  }

  /** A line that cannot be read counts as a dropped alert. */
  open(): JournalContents {
    try {
      mkdirSync(dirname(this.#path), { recursive: true, mode: 0o700 });
      const contents = this.#replay(this.#lines());
      this.#rewrite(contents);
      return contents;
    } catch (error) {
      throw setUpError([`the buffer ${this.#path} cannot be used: ${messageIn(error)}`]);
    }
  }

  /** `contents` gives the state after the change. A failure leaves the buffer in memory only. */
  write(change: JournalChange, contents: () => JournalContents, isEmpty: boolean): void {
    try {
      const isLong = ++this.#changes > CHANGES_BEFORE_REWRITE;
      if (this.#isBroken || isLong || isEmpty) this.#rewrite(contents());
      else appendFileSync(this.#path, lineOf(change), PRIVATE);
      this.#isBroken = false;
    } catch (error) {
      if (this.#isBroken) return;
      this.#isBroken = true;
      this.#onProblem(`alerts wait in memory only: ${messageIn(error)}`);
    }
  }

  #lines(): string[] {
    try {
      return readFileSync(this.#path, 'utf8').trim().split('\n').filter(Boolean);
    } catch (error) {
      if (propertyOf(error, 'code') === 'ENOENT') return [];
      throw error;
    }
  }

  #replay(lines: readonly string[]): JournalContents {
    const entries = new Map<string, BufferedAlert>();
    let [untold, damaged] = [0, 0];
    for (const change of lines.map(parseJson)) {
      if (isRecord(change) && isText(change.format) && change.format !== FORMAT) {
        throw new Error(`its format is ${change.format}, and this version reads ${FORMAT}`);
      }
      if (!isRecord(change) || (change.add !== undefined && !isEntry(change.add))) {
        damaged++;
        continue;
      }
      for (const id of Array.isArray(change.remove) ? change.remove : []) entries.delete(id);
      if (isEntry(change.add)) entries.set(change.add.id, change.add);
      if (typeof change.untold === 'number') untold = change.untold;
    }
    if (damaged > 0) this.#onProblem(`skipped damaged lines in ${this.#path}: ${damaged}`);
    return { entries: [...entries.values()], untold: untold + damaged };
  }

  #rewrite({ entries, untold }: JournalContents): void {
    const lines = [{ format: FORMAT, untold }, ...entries.map((add) => ({ add }))];
    const draft = `${this.#path}.new`;
    writeFileSync(draft, lines.map(lineOf).join(''), PRIVATE);
    renameSync(draft, this.#path);
    this.#changes = 0;
  }
}
