import type { Omission } from './record.ts';

/** `id` and `timestamp` are set if the record exists and discloses them. */
export interface RecordLocation {
  readonly chainId: string;
  readonly sequence: number;
  readonly id?: string;
  readonly timestamp?: string;
}

export interface PassedVerification {
  readonly ok: true;
  /** Stubs are not counted. */
  readonly recordsVerified: number;
  readonly firstRecord: RecordLocation | null;
  readonly lastRecord: RecordLocation | null;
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

export interface FailedVerification {
  readonly ok: false;
  readonly error: string;
  /** Null if the problem is in a checkpoint or the summary, not in a record. */
  readonly brokenAt: RecordLocation | null;
  readonly recordsVerified: number;
}

export type VerificationResult = PassedVerification | FailedVerification;

/** The first problem found. It ends the verification, and becomes its result. */
export class IntegrityError extends Error {
  readonly location: RecordLocation | null;

  constructor(message: string, location: RecordLocation | null = null) {
    super(message);
    this.location = location;
  }
}

/** Rethrows any other kind of error. */
export function toFailedVerification(error: unknown, recordsVerified: number): FailedVerification {
  if (!(error instanceof IntegrityError)) throw error;
  return { ok: false, error: error.message, brokenAt: error.location, recordsVerified };
}

export function locationOf(entry: RecordLocation): RecordLocation {
  const { chainId, sequence, id, timestamp } = entry;
  return {
    chainId,
    sequence,
    ...(typeof id === 'string' && { id }),
    ...(typeof timestamp === 'string' && { timestamp }),
  };
}
