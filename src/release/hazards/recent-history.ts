import { BylawError } from '../../base/errors.ts';
import { LIMITS } from '../../model/limits.ts';
import { parseEnvelope } from '../envelope.ts';
import type { ChannelHead } from '../head.ts';
import { historyPath } from '../registry.ts';
import type { SigningRequest } from '../signing.ts';
import { parseStatement, type ReleaseStatement } from '../statement.ts';

/** A publish that is refused adds no release, so waiting never moves a rollback out of reach. */
const MAX_RELEASES = 100;

function parseUnverified(bytes: Buffer | undefined): ReleaseStatement | undefined {
  try {
    return bytes && parseStatement(parseEnvelope(bytes).payload);
  } catch (error) {
    if (error instanceof BylawError) return undefined;
    throw error;
  }
}

/**
 * Newest first, up to the first release that is missing or damaged. Signatures are not checked:
 * nothing from here gets signed, and a publisher with a new key must be checked too.
 */
export async function readRecentHistory(
  head: ChannelHead,
  { registry, channel }: SigningRequest,
): Promise<ReleaseStatement[]> {
  const history: ReleaseStatement[] = [];
  let statement = parseUnverified(head.bytes);
  while (statement) {
    history.push(statement);
    const sequence = head.sequence - history.length;
    if (sequence === 0 || history.length === MAX_RELEASES) break;
    const path = historyPath(channel, sequence);
    statement = parseUnverified(await registry.read(path, LIMITS.releaseBytes));
  }
  return history;
}
