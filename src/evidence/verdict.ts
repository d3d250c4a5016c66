import type { Omission } from './record.ts';

/** `id` and `timestamp` are there if the record is, and shows them. */
export interface RecordPlace {
  readonly chainId: string;
  readonly sequence: number;
  readonly id?: string;
  readonly timestamp?: string;
}

export interface Intact {
  readonly ok: true;
  /** Stubs are not counted. */
  readonly recordsVerified: number;
  readonly firstRecord: RecordPlace | null;
  readonly lastRecord: RecordPlace | null;
  readonly recordsOmitted: Readonly<Record<Omission, number>>;
  /** Records that no checkpoint covers; with trusted keys, no trusted checkpoint. */
  readonly recordsAfterCheckpoint: number;
  readonly chains: number;
  readonly checkpoints: number;
  /** The trusted keys that signed. Empty if no signature was checked. */
  readonly signedBy: readonly string[];
  /** What this verdict does not vouch for, in sentences. */
  readonly caveats: readonly string[];
}

export interface Broken {
  readonly ok: false;
  readonly error: string;
  /** Null if the fault is in no record, but in a checkpoint or the summary. */
  readonly brokenAt: RecordPlace | null;
  readonly recordsVerified: number;
}

export type Verdict = Intact | Broken;

/** The first thing found wrong. It ends a verification, and becomes its verdict. */
export class Breach extends Error {
  readonly location: RecordPlace | null;

  constructor(message: string, location: RecordPlace | null = null) {
    super(message);
    this.location = location;
  }
}

/** Throws again whatever is not a Breach. */
export function toBrokenTrail(error: unknown, recordsVerified: number): Broken {
  if (!(error instanceof Breach)) throw error;
  return { ok: false, error: error.message, brokenAt: error.location, recordsVerified };
}

export function locationOf(entry: RecordPlace): RecordPlace {
  const { chainId, sequence, id, timestamp } = entry;
  return {
    chainId,
    sequence,
    ...(typeof id === 'string' && { id }),
    ...(typeof timestamp === 'string' && { timestamp }),
  };
}
