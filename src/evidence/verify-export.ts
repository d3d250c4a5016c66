import { isDeepStrictEqual } from 'node:util';
import type { TrustedKey } from '../release/keys.ts';
import type { LocatedEntry } from './check-entry.ts';
import { isHead } from './checkpoint.ts';
import { DamagedExport } from './json-scanner.ts';
import type { ExportPart } from './read-export.ts';
import { openStatement } from './signed-statement.ts';
import {
  ChainSummarizer,
  type ChainSummary,
  type ExportFilters,
  exportDigest,
  SUMMARY_TYPE,
} from './summary.ts';
import {
  type FailedVerification,
  IntegrityError,
  type PassedVerification,
  toFailedVerification,
} from './verification-result.ts';
import { TrailVerifier } from './verify.ts';

type Opening = Extract<ExportPart, { kind: 'opening' }>;

export interface IntactExport extends PassedVerification {
  readonly createdAt: string;
  readonly filters: ExportFilters;
}

export interface VerifyExportOptions {
  readonly trusted?: readonly TrustedKey[];
  readonly onProgress?: (recordsVerified: number) => void;
}

function compareChain(found: ChainSummary | undefined, listed: unknown): void {
  if (!isHead(listed)) throw new IntegrityError('the summary is damaged');
  const { chainId } = listed;
  const sequence = found?.sequence ?? 0;
  if (sequence !== listed.sequence) {
    const isLonger = sequence > listed.sequence;
    const what = isLonger ? 'records were appended' : 'records are missing';
    const location = { chainId, sequence: Math.min(sequence, listed.sequence) + 1 };
    throw new IntegrityError(
      `${what}: the summary ends this chain at record ${listed.sequence}`,
      location,
    );
  }
  if (isDeepStrictEqual(found, listed)) return;
  const what = found?.entryHash === listed.entryHash ? 'hidden behind a stub' : 'rewritten';
  const message = `the summary does not match: it was edited, or a record up to here was ${what}`;
  throw new IntegrityError(message, { chainId, sequence });
}

function compareChains(found: readonly ChainSummary[], listed: readonly unknown[]): void {
  const unlisted = new Map(found.map((chain) => [chain.chainId, chain]));
  for (const chain of listed) {
    const chainId = isHead(chain) ? chain.chainId : '';
    compareChain(unlisted.get(chainId), chain);
    unlisted.delete(chainId);
  }
  for (const chainId of unlisted.keys()) {
    throw new IntegrityError('the summary does not list this chain', { chainId, sequence: 1 });
  }
}

class ExportVerifier {
  readonly trail: TrailVerifier;
  readonly #opening: Opening;
  readonly #trusted: readonly TrustedKey[] | undefined;
  readonly #tally = new ChainSummarizer();

  constructor(opening: Opening, trusted: readonly TrustedKey[] | undefined) {
    const { filters, disclose } = opening.header;
    this.#opening = opening;
    this.#trusted = trusted;
    this.trail = new TrailVerifier({
      checkpoints: opening.checkpoints,
      trusted,
      disclose: disclose ?? undefined,
      omissions: Object.keys(filters).length > 0 ? ['filter', 'retention'] : ['retention'],
    });
  }

  add(entries: readonly unknown[]): void {
    for (const entry of entries) {
      this.trail.add(entry);
      this.#tally.add(entry as LocatedEntry);
    }
  }

  finish({ chains, signature, ...extra }: Record<string, unknown>): IntactExport {
    const result = this.trail.finish();
    if (!Array.isArray(chains) || Object.keys(extra).length > 0) {
      throw new IntegrityError('the summary is damaged');
    }
    compareChains(this.#tally.finish(), chains);
    const { header, checkpoints } = this.#opening;
    const kind = { type: SUMMARY_TYPE, name: 'the summary' };
    const { content, keyId, trusted } = openStatement(signature, kind, this.#trusted);
    if (this.#trusted && !trusted) {
      throw new IntegrityError(`the summary is signed by a key that is not trusted (${keyId})`);
    }
    if (content.digest !== exportDigest(header, checkpoints, chains)) {
      throw new IntegrityError(
        'the header, the checkpoints or the summary changed after the export',
      );
    }
    const signedBy = trusted ? [...new Set([...result.signedBy, keyId])] : [];
    return { ...result, signedBy, createdAt: header.createdAt, filters: header.filters };
  }
}

/**
 * Damage after the header fails verification. Damage before that means the file is not an export,
 * and throws.
 */
export async function verifyExport(
  parts: AsyncIterable<ExportPart>,
  { trusted, onProgress }: VerifyExportOptions = {},
): Promise<IntactExport | FailedVerification> {
  let verifier: ExportVerifier | undefined;
  try {
    for await (const part of parts) {
      if (part.kind === 'opening') verifier = new ExportVerifier(part, trusted);
      else if (part.kind === 'entries') verifier?.add(part.entries);
      else if (verifier) return verifier.finish(part.summary);
      onProgress?.(verifier?.trail.recordsVerified ?? 0);
    }
    throw new IntegrityError('the export has no summary');
  } catch (error) {
    const isFinding = verifier && error instanceof DamagedExport;
    const cause = isFinding
      ? new IntegrityError(error.message, verifier?.trail.nextLocation())
      : error;
    return toFailedVerification(cause, verifier?.trail.recordsVerified ?? 0);
  }
}
