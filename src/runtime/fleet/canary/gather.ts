import { describeNodeError, forEachNode } from '../each-node.ts';
import { FLEET_LIMITS } from '../limits.ts';
import { readDatabaseCounts } from '../node-answers.ts';
import { fetchNodeJson } from '../node-client.ts';
import type { Survey } from '../status/survey.ts';
import type { ReleaseKey } from './count-rows.ts';
import type { DatabaseCounts } from './counts.ts';

export interface GatheredCounts {
  /** One for each database, however many addresses lead to it. */
  readonly databases: readonly DatabaseCounts[];
  readonly unanswered: Survey['unanswered'];
}

/** Two answers that name the same process come from the same database. */
function oneForEachDatabase(answers: readonly DatabaseCounts[]): DatabaseCounts[] {
  const currentIn = ({ instances }: DatabaseCounts): number =>
    instances.filter(({ current }) => current).length;
  const seen = new Set<string>();
  return answers
    .toSorted((one, other) => currentIn(other) - currentIn(one))
    .filter(({ instances }) => {
      if (instances.some(({ instance }) => seen.has(instance))) return false;
      for (const { instance } of instances) seen.add(instance);
      return true;
    });
}

export async function gatherCounts(
  urls: readonly string[],
  token: string | undefined,
  { channel, sequence }: ReleaseKey,
): Promise<GatheredCounts> {
  const answers: DatabaseCounts[] = [];
  const unanswered: { url: string; reason: string }[] = [];
  const query = { channel, sequence: String(sequence) };
  const endsAt = performance.now() + FLEET_LIMITS.surveyMs;
  await forEachNode(urls, async (url) => {
    const leftMs = Math.max(0, Math.floor(endsAt - performance.now()));
    const call = {
      token,
      query,
      signal: AbortSignal.timeout(Math.min(FLEET_LIMITS.askMs, leftMs)),
    };
    try {
      const answer = await fetchNodeJson(url, '/v1/fleet/canary', call, FLEET_LIMITS.answerBytes);
      answers.push(readDatabaseCounts(answer));
    } catch (error) {
      unanswered.push({ url, reason: describeNodeError(error) });
    }
  });
  return { databases: oneForEachDatabase(answers), unanswered };
}
