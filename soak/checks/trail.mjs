import { NODE_IDS } from '../cluster.mjs';
import { counted, groupBy } from './evidence.mjs';

const byChain = (records) => groupBy(records, ({ chainId }) => chainId);

export function checkChains({ verifiedOnline, verifiedOffline, records }) {
  const chains = byChain(records);
  const problems = [...verifiedOnline, verifiedOffline].flatMap((verdict) => {
    if (!verdict.ok) return `the trail does not verify: ${verdict.error}`;
    if (verdict.recordsVerified >= records.length) return [];
    return `only ${verdict.recordsVerified} of ${records.length} records were verified`;
  });
  const absent = NODE_IDS.filter((id) => !chains.has(id)).map((id) => `${id} has no chain`);
  return {
    problems: [...problems, ...absent],
    figures: [counted(records.length, 'records'), counted(chains.size, 'chains')],
  };
}

/** The stream began before the traffic, so it must have had every decision. */
function* streamProblems(chainId, exported, streamed = []) {
  const first = exported.find(({ action }) => action === 'decision.enforce') ?? exported.at(-1);
  const sequences = streamed.map(({ sequence }) => sequence);
  if (!(sequences[0] <= first.sequence && sequences.at(-1) >= exported.at(-1).sequence)) {
    yield `the stream had ${chainId} only from ${sequences[0]} to ${sequences.at(-1)}`;
  }
  for (const [place, sequence] of sequences.slice(1).entries()) {
    const previous = sequences[place];
    if (sequence !== previous + 1) yield `in ${chainId}, ${sequence} came after ${previous}`;
  }
}

export function checkStream({ stream, records }) {
  const streamed = byChain(stream.records);
  return {
    problems: [...byChain(records)].flatMap(([chainId, exported]) => [
      ...streamProblems(chainId, exported, streamed.get(chainId)),
    ]),
    figures: [
      counted(stream.records.length, 'records'),
      counted(stream.connections, 'connections'),
    ],
  };
}
