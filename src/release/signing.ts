import { BylawError } from '../base/errors.ts';
import { formatTimestamp } from '../base/timestamp.ts';
import { LIMITS } from '../model/limits.ts';
import type { Snapshot } from '../model/snapshot/snapshot.ts';
import type { Rollout } from './canary.ts';
import type { ChannelHead } from './head.ts';
import type { SigningKey, TrustedKey } from './keys.ts';
import type { Registry } from './registry.ts';
import { type Release, signRelease } from './release.ts';
import {
  checkChannelName,
  type Provenance,
  RELEASE_FORMAT,
  type ReleaseStatement,
} from './statement.ts';

/** What publishing, promoting and rolling back all take. */
export interface SigningRequest {
  readonly registry: Registry;
  readonly channel: string;
  readonly key: SigningKey;
  /** Keys besides `key` whose releases a new release may copy from. */
  readonly trusted?: readonly TrustedKey[];
  readonly provenance: Provenance;
  readonly justification?: string;
  readonly clock?: () => number;
}

export interface Publication {
  /** `repaired`: the release was there already, but its channel file or snapshot was not. */
  readonly outcome: 'published' | 'unchanged' | 'repaired';
  readonly release: Release;
  /** The sequence of another publisher's release that has replaced this one already. */
  readonly supersededBy: number | null;
  /** What the publisher may not have meant, each as a sentence with no full stop. */
  readonly warnings: readonly string[];
}

export function checkSigningRequest({ channel, justification = '' }: SigningRequest): void {
  checkChannelName(channel);
  if (justification.length <= LIMITS.justificationCharacters) return;
  const limit = `${LIMITS.justificationCharacters} characters`;
  throw new BylawError('USAGE_ERROR', `the reason is longer than the limit of ${limit}`);
}

export function trustedKeysOf({ key, trusted = [] }: SigningRequest): TrustedKey[] {
  return [key, ...trusted];
}

export function signNext(
  head: ChannelHead,
  { channel, key, provenance, justification, clock = Date.now }: SigningRequest,
  content: Rollout & Partial<Pick<ReleaseStatement, 'action' | 'commit' | 'dirty'>>,
): Release {
  const statement: ReleaseStatement = {
    format: RELEASE_FORMAT,
    channel,
    sequence: head.sequence + 1,
    ...provenance,
    ...content,
    justification: justification || null,
    time: formatTimestamp(clock()),
  };
  return signRelease(statement, key);
}

/** Undefined when another release has taken the sequence. */
export async function writeRelease(
  registry: Registry,
  release: Release,
  snapshot: Snapshot,
  outcome: Publication['outcome'],
): Promise<Publication | undefined> {
  if (!(await registry.write(release, snapshot))) return undefined;
  const { channel, sequence } = release.statement;
  const newest = (await registry.sequences(channel)).at(-1) ?? 0;
  if (newest <= sequence) return { outcome, release, supersededBy: null, warnings: [] };
  const warnings = [`another publisher has already replaced it with sequence ${newest}`];
  return { outcome, release, supersededBy: newest, warnings };
}

export function unchangedPublication(release: Release): Publication {
  return { outcome: 'unchanged', release, supersededBy: null, warnings: [] };
}
