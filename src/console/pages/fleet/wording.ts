import type { NodeState } from '../../../runtime/fleet/status/report.ts';
import type { Data } from '../../api/use-data.ts';
import { count, type Tone } from '../../ui/index.ts';
import type { Fleet } from './assess.ts';

export const STATES: Readonly<Record<NodeState, { label: string; tone: Tone }>> = {
  failed: { label: 'Failed', tone: 'bad' },
  unreachable: { label: 'Unreachable', tone: 'bad' },
  behind: { label: 'Behind', tone: 'warn' },
  in_sync: { label: 'In sync', tone: 'good' },
};

export interface Summary {
  readonly tone: Tone;
  readonly short: string;
  readonly headline: string;
}

/** After a failed refresh the last reading proves nothing, so the state is unknown. */
export function summarize({ value: fleet, error }: Data<Fleet>): Summary {
  if (!fleet && !error) return { tone: 'neutral', short: 'Checking fleet', headline: '' };
  if (!fleet || error || fleet.verdict === 'unknown') {
    return { tone: 'warn', short: 'Fleet unknown', headline: 'The state of the fleet is unknown' };
  }
  const { counts, nodes, self } = fleet;
  if (fleet.verdict === 'in_sync') {
    const who = nodes.length === 1 ? 'the node runs' : `all ${count(nodes.length)} nodes run`;
    const what = self.channel === null ? 'the project folder' : 'the latest release';
    return { tone: 'good', short: 'Fleet in sync', headline: `In sync: ${who} ${what}` };
  }
  const off = nodes.length - counts.in_sync;
  return {
    tone: off > counts.behind ? 'bad' : 'warn',
    short: `Drift: ${count(off)} of ${count(nodes.length)}`,
    headline: `Drift: ${count(off)} of ${count(nodes.length, 'node')} ${off === 1 ? 'is' : 'are'} not in sync`,
  };
}
