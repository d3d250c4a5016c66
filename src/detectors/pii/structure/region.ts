import { type Escaping, Unescaped } from './escapes.ts';

/** A stretch of text that is scanned by itself. What lies between regions is syntax. */
export interface Region {
  readonly type: 'prose' | 'string' | 'number' | 'cell' | 'quoted_cell' | 'query' | 'form';
  readonly start: number;
  /** Prose grows while it is read. */
  end: number;
  /** The key or the column heading, as it is written. */
  readonly name: string;
}

/** Up to where, from a position on, the values under this name are of no interest. */
export type QuietUntil = (from: number, name: string) => number;

/** Where a reader puts regions, such as an array. It looks back only at the last. */
export interface RegionSink {
  push(region: Region): void;
  at(index: -1): Region | undefined;
  readonly quietUntil?: QuietUntil;
}

/** How far a reader got. It waits where more text could change what it has seen. */
export interface Progress {
  readonly end: number;
  readonly isWaiting: boolean;
}

/** Prose has JSON's escapes too, in log lines, source code and strings that were cut short. */
const ESCAPINGS: Readonly<Record<Region['type'], Escaping>> = {
  prose: 'json',
  string: 'json',
  number: 'none',
  cell: 'none',
  quoted_cell: 'csv',
  query: 'query',
  form: 'form',
};

export function contentOf(text: string, { type, start, end }: Region): Unescaped {
  return new Unescaped(text.slice(start, end), ESCAPINGS[type]);
}
