import { pluralize } from '../base/text.ts';
import { markdownCode } from '../review/output/markdown.ts';
import {
  type FleetReport,
  isSilent,
  type NodeReport,
  type NodeState,
  type PolicyGap,
} from '../runtime/fleet/status/report.ts';
import { replaceFlagsWithInputs } from './describe-error.ts';
import { bulletList } from './report.ts';

const WORST_FIRST: readonly NodeState[] = ['unreachable', 'failed', 'behind'];
const GAPS = { missing: 'Lacks', outdated: 'Has another version of', extra: 'Still has' } as const;
const MAX_LISTED_POLICIES = 5;
const MAX_NAME_LENGTH = 100;

const snapshotCode = (id: string | null): string =>
  id === null ? 'nothing' : markdownCode(id.slice(0, 'sha256:'.length + 12));

function gapSentences(gap: PolicyGap): string[] {
  return Object.entries(GAPS).flatMap(([kind, verb]) => {
    const names = gap[kind as keyof PolicyGap];
    if (names.length === 0) return [];
    const shown = names
      .slice(0, MAX_LISTED_POLICIES)
      .map((name) => markdownCode(name, MAX_NAME_LENGTH));
    const rest = names.length - shown.length;
    return `${verb} ${shown.join(', ')}${rest > 0 ? ` and ${rest} more` : ''}.`;
  });
}

function nodeLine(node: NodeReport): string {
  const { id, state, appliedSnapshotId: applied, desiredSnapshotId: desired, reason } = node;
  const lags = state !== 'unreachable' && applied !== desired;
  // The reason from a node that answers names that node's flags, not the Action's inputs.
  const why = reason && state === 'unreachable' ? replaceFlagsWithInputs(reason) : reason;
  return [
    `${markdownCode(id, MAX_NAME_LENGTH)}: **${state}**${node.canary ? ', in the canary' : ''}.`,
    lags && `Runs ${snapshotCode(applied)}, not ${snapshotCode(desired)}.`,
    ...(node.policies ? gapSentences(node.policies) : []),
    // The reason would say for how long, which differs at every run.
    isSilent(node) ? 'Its heartbeat has stopped.' : why && markdownCode(why),
  ]
    .filter(Boolean)
    .join(' ');
}

/** Only counts, with no text from a node. */
export function summarizeNodes({ nodes }: FleetReport): string {
  if (nodes.length === 0) return 'no node follows the channel';
  const count = (state: NodeState): number => nodes.filter((node) => node.state === state).length;
  const others = WORST_FIRST.filter(count).map((state) => `, ${count(state)} ${state}`);
  return `${count('in_sync')} of ${pluralize(nodes.length, 'node')} in sync${others.join('')}`;
}

/** Holds no time, so that the same state gives the same text. */
export function renderFleet(report: FleetReport, bytes: number): string {
  const { channel, sequence, desiredSnapshotId, canary, otherChannels } = report;
  const share = canary ? `, with ${snapshotCode(canary.snapshotId)} on ${canary.percent}%` : '';
  const release = `Sequence ${sequence} of ${markdownCode(channel)}`;
  const above = [
    `${release} is ${snapshotCode(desiredSnapshotId)}${share}: ${summarizeNodes(report)}.`,
    report.unpublished &&
      `**Unpublished:** the project is ${snapshotCode(report.projectSnapshotId)} in git.`,
    report.nodes.some(isSilent) &&
      'If a silent node is gone for good, `bylaw fleet forget` takes it off the list.',
    otherChannels.length > 0 &&
      `Not counted: ${pluralize(otherChannels.length, 'node')} of other channels.`,
  ]
    .filter(Boolean)
    .join('\n\n');
  const drifting = WORST_FIRST.flatMap((state) =>
    report.nodes.filter((one) => one.state === state),
  );
  return `${above}\n\n${bulletList(drifting, nodeLine, bytes - Buffer.byteLength(above))}`.trimEnd();
}
