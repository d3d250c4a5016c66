import { BylawError } from '../base/errors.ts';
import { LIMITS } from '../model/limits.ts';
import { invalidRelease, parseEnvelope } from './envelope.ts';
import type { TrustedKey } from './keys.ts';
import { noReleaseError } from './pull.ts';
import { channelPath, historyPath, type Registry } from './registry.ts';
import { openRelease } from './release.ts';
import { checkChannelName, parseStatement, type ReleaseStatement } from './statement.ts';

/** A file that holds no statement has only the fields below. */
export interface ListedRelease extends Partial<ReleaseStatement> {
  /** Absent for a channel file that cannot be read. */
  readonly sequence?: number;
  readonly file: string;
  readonly current: boolean;
  /** The trusted key that signed it; null when it was not checked, or failed the check. */
  readonly keyId: string | null;
  readonly problem: string | null;
}

export interface ChannelHistory {
  readonly channel: string;
  readonly signaturesChecked: boolean;
  /** Newest first. */
  readonly releases: readonly ListedRelease[];
}

type ReleaseDetails = Omit<ListedRelease, 'file' | 'current'>;

function inspectRelease(
  bytes: Buffer | undefined,
  trusted: readonly TrustedKey[] | undefined,
  place: { readonly channel: string; readonly sequence?: number },
): ReleaseDetails {
  let statement: ReleaseStatement | undefined;
  try {
    if (!bytes) throw invalidRelease('it is missing');
    statement = parseStatement(parseEnvelope(bytes).payload);
    const { channel, sequence } = statement;
    if (channel !== place.channel || sequence !== (place.sequence ?? sequence)) {
      throw invalidRelease(`it holds sequence ${sequence} of channel "${channel}"`);
    }
    const keyId = trusted ? openRelease(bytes, trusted, channel).keyId : null;
    return { ...statement, keyId, problem: null };
  } catch (error) {
    if (!(error instanceof BylawError)) throw error;
    return { ...statement, ...place, keyId: null, problem: error.message };
  }
}

/** A channel's history. Without `trusted`, it is only what the registry's writer claims. */
export async function listReleases(
  registry: Registry,
  channel: string,
  { trusted, limit }: { readonly trusted?: readonly TrustedKey[]; readonly limit?: number } = {},
): Promise<ChannelHistory> {
  checkChannelName(channel);
  const currentFile = channelPath(channel);
  const current = await registry.read(currentFile, LIMITS.releaseBytes);
  const sequences = (await registry.sequences(channel)).toReversed();
  if (!current && sequences.length === 0) throw noReleaseError(registry, channel);
  const releases: ListedRelease[] = [];
  for (const sequence of sequences.slice(0, limit)) {
    const file = historyPath(channel, sequence);
    const bytes = await registry.read(file, LIMITS.releaseBytes);
    const reading = inspectRelease(bytes, trusted, { channel, sequence });
    releases.push({ ...reading, file, current: Boolean(bytes && current?.equals(bytes)) });
  }
  if (!releases.some((release) => release.current)) {
    const reading = inspectRelease(current, trusted, { channel });
    releases.unshift({ ...reading, file: currentFile, current: true });
  }
  return { channel, signaturesChecked: trusted !== undefined, releases };
}
