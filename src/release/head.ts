import { BylawError } from '../base/errors.ts';
import { LIMITS } from '../model/limits.ts';
import { invalidRelease } from './envelope.ts';
import type { TrustedKey } from './keys.ts';
import { withFileName } from './pull.ts';
import { channelPath, historyPath, type Registry } from './registry.ts';
import { openRelease, type Release } from './release.ts';
import { isSequence, refuseNewerFormat, unverifiedFields } from './statement.ts';

/** The channel's newest release, unverified: a publisher need not know who else may sign. */
export interface ChannelHead {
  /** 0 for a new channel. */
  readonly sequence: number;
  readonly bytes: Buffer | undefined;
  /** The channel file holds it, so nodes can see it. */
  readonly isCurrent: boolean;
}

const TRUST_HELP =
  'if another key of yours signed it, add its .pub file with --trust; otherwise publish for every node, or name a snapshot with rollback --to';

async function findHead(registry: Registry, channel: string): Promise<ChannelHead> {
  const path = channelPath(channel);
  const current = await registry.read(path, LIMITS.releaseBytes);
  const newestInHistory = (await registry.sequences(channel)).at(-1) ?? 0;
  const { channel: named, sequence } = unverifiedFields(current);
  if (named === channel && isSequence(sequence) && sequence > newestInHistory) {
    return { sequence, bytes: current, isCurrent: true };
  }
  if (current && newestInHistory === 0) {
    const message = `cannot tell the next sequence: ${path} is damaged and has no history`;
    const help = 'restore the registry; starting again from 1 makes running nodes refuse releases';
    throw new BylawError('REGISTRY_ERROR', message, { help });
  }
  const bytes = await registry.read(historyPath(channel, newestInHistory), LIMITS.releaseBytes);
  return { sequence: newestInHistory, bytes, isCurrent: Boolean(bytes && current?.equals(bytes)) };
}

export async function readHead(registry: Registry, channel: string): Promise<ChannelHead> {
  const head = await findHead(registry, channel);
  await withFileName(historyPath(channel, head.sequence), () =>
    refuseNewerFormat(unverifiedFields(head.bytes)),
  );
  return head;
}

/** Verifies an earlier release before a new one copies from it, so that no forgery gets signed. */
export function openHistoryEntry(
  { sequence, bytes }: Pick<ChannelHead, 'sequence' | 'bytes'>,
  trusted: readonly TrustedKey[],
  channel: string,
): Release {
  try {
    if (!bytes) throw invalidRelease('it is missing');
    const release = openRelease(bytes, trusted, channel);
    if (release.statement.sequence === sequence) return release;
    throw invalidRelease(`it holds sequence ${release.statement.sequence}`);
  } catch (error) {
    if (!(error instanceof BylawError)) throw error;
    const message = `cannot build on ${historyPath(channel, sequence)}: ${error.message}`;
    throw invalidRelease(message, TRUST_HELP);
  }
}

/** Undefined where `openHistoryEntry` would throw. */
export function tryOpenHistoryEntry(
  ...entry: Parameters<typeof openHistoryEntry>
): Release | undefined {
  try {
    return openHistoryEntry(...entry);
  } catch (error) {
    if (error instanceof BylawError) return undefined;
    throw error;
  }
}
