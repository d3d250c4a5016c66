import { bannedBy } from '../project.mjs';
import { counted, isAcknowledged, recordsByEntity, unlessSome } from './evidence.mjs';

const agentCallsOf = ({ calls }) => calls.filter((call) => call.tool && isAcknowledged(call));

export function checkRecorded(evidence) {
  const records = recordsByEntity(evidence, 'decision.enforce');
  const decided = agentCallsOf(evidence);
  const problems = decided.flatMap(({ answer: { id, decision } }) => {
    const recorded = (records.get(id) ?? []).map(({ outcome }) => outcome).join(' and ');
    return recorded === decision ? [] : `the ${decision} ${id} is recorded as "${recorded}"`;
  });
  const { proxied } = evidence;
  const allowed = evidence.records.filter(
    ({ action, outcome }) => action === 'decision.gateway' && outcome === 'continue',
  );
  if (allowed.length < proxied.length) {
    problems.push(`${proxied.length} requests were proxied, and ${allowed.length} recorded`);
  }
  return {
    problems: [...problems, ...unlessSome(decided, 'decisions')],
    figures: [counted(decided.length, 'agent calls'), counted(proxied.length, 'proxied requests')],
  };
}

/** The limits have a check of their own. Here they must only fail closed. */
function rightDecisions({ tool, answer }, edition) {
  if (tool === 'shell' || tool === bannedBy(edition) || answer.faults.length > 0) return ['block'];
  if (tool === 'transfer') return ['require_approval'];
  return ['search', 'buy'].includes(tool) ? ['allow', 'block'] : ['allow'];
}

function* decisionProblems(call, editions) {
  const { id, kind, tool, answer } = call;
  const edition = editions.get(answer.snapshot);
  if (edition === undefined) yield `${id} was decided by ${answer.snapshot}, which nobody signed`;
  else if (tool && !rightDecisions(call, edition).includes(answer.decision)) {
    yield `${id} got ${answer.decision} for the tool ${tool} from edition ${edition}`;
  } else if (kind === 'suppressed' && answer.outcome !== 'suppressed') {
    yield `${id} was ${answer.outcome}`;
  }
}

export function checkDecisions({ calls, releases }) {
  const published = releases.filter(({ edition }) => edition !== undefined);
  const editions = new Map(published.map(({ snapshotId, edition }) => [snapshotId, edition]));
  const decided = calls.filter(({ answer }) => answer?.snapshot && answer.violations);
  const snapshots = new Set(decided.map(({ answer }) => answer.snapshot));
  return {
    problems: decided.flatMap((call) => [...decisionProblems(call, editions)]),
    figures: [counted(decided.length, 'answers'), counted(snapshots.size, 'snapshots')],
  };
}
