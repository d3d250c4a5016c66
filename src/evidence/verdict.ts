import type { Omission } from './record.ts';

/** `id` and `timestamp` are set if the record exists and discloses them. */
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
  /** What the verification could not establish, as sentences. */
  readonly caveats: readonly string[];
}

export interface Broken {
  readonly ok: false;
  readonly error: string;
  /** Null if the problem is in a checkpoint or the summary, not in a record. */
  readonly brokenAt: RecordPlace | null;
  readonly recordsVerified: number;
}

export type Verdict = Intact | Broken;

/** The first problem found. It ends the verification, and becomes its result. */
export class Breach extends Error {
  readonly location: RecordPlace | null;

  constructor(message: string, location: RecordPlace | null = null) {
    super(message);
    this.location = location;
  }
}

/** Rethrows any other kind of error. */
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
