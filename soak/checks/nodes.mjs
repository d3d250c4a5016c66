import { NODE_IDS } from '../cluster.mjs';
import { LANES } from '../faults.mjs';
import { counted, isAcknowledged } from './evidence.mjs';

const BUGS = ['not_json', 'internal_error', 'schedule.error', 'audit_chain_changed'];
/** These may tell of an outage, and of nothing else. */
const OUTAGES = ['job_failed', 'policy.error', 'audit_upkeep_failed', 'gateway.store_unavailable'];
const EXPECTED_REFUSALS = { gateway: 'QUOTA_EXCEEDED', review: 'CONFLICT' };

/**
 * A node that thaws takes its time-outs for overload. The store reports a deadlock as it does an
 * outage, but no fault here should cause one.
 */
const isOutage = (text) =>
  /database is (unavailable|overloaded)/.test(text) && !/deadlock/.test(text);

export function checkFleet({ fleet, nodes, releases }) {
  const { snapshotId } = releases.at(-1);
  const problems = NODE_IDS.flatMap((id) => {
    const node = nodes.find((one) => one.id === id);
    const state = fleet.nodes.find((one) => one.id === id)?.state;
    if (node?.appliedSnapshotId !== snapshotId || node.sequence !== releases.length) {
      return `${id} runs release ${node?.sequence} of ${releases.length}, ${node?.appliedSnapshotId}`;
    }
    return state === 'in_sync' ? [] : `"bylaw fleet status" calls ${id} ${state}`;
  });
  return { problems, figures: [counted(releases.length, 'releases')] };
}

function* lifeProblems({ id, signal, status, events }) {
  if (!signal) yield `${id} exited by itself, with ${status}`;
  if (signal === 'SIGTERM' && status !== 0) yield `${id} answered SIGTERM with ${status}`;
  for (const line of events) {
    if (BUGS.includes(line.event) || (OUTAGES.includes(line.event) && !isOutage(line.error))) {
      yield `${id} logged ${JSON.stringify(line)}`;
    }
  }
}

export function checkProcesses({ lives }) {
  return {
    problems: lives.flatMap((life) => [...lifeProblems(life)]),
    figures: [counted(lives.length, 'processes')],
  };
}

function isExplained({ kind, status, answer, life, answeredAt }, lives) {
  if (status === 0) return lives[life]?.signalledAt <= answeredAt;
  // The gateway tells its consumers no cause, and logs it.
  if (status === 503 && kind === 'gateway') return answer.error?.code === 'STORE_UNAVAILABLE';
  if (status === 503) return isOutage(answer.error?.message);
  return status < 500 && answer.error?.code === EXPECTED_REFUSALS[kind];
}

/** Not a problem, since a machine that is too busy has them too. */
function strayOutages(calls, faults) {
  const causes = faults.filter(
    ({ lane, kind }) => ['database', 'connection'].includes(lane) || kind === 'freeze',
  );
  const isDuring = (call) => (fault) => fault.from <= call.answeredAt && call.sentAt <= fault.until;
  return calls.filter((call) => call.status === 503 && !causes.some(isDuring(call)));
}

export function checkAnswers({ calls, lives, faults }) {
  const problems = calls
    .filter((call) => !isAcknowledged(call) && !isExplained(call, lives))
    .map(
      ({ id, status, answer, failure }) => `${id}: ${status} ${failure ?? JSON.stringify(answer)}`,
    );
  const count = (status) => calls.filter((call) => call.status === status).length;
  return {
    problems,
    figures: [
      counted(count(0), 'cut off by a stop'),
      counted(count(503), 'got a 503'),
      counted(strayOutages(calls, faults).length, 'of those outside the faults'),
    ],
  };
}

export function checkFaults({ faults }) {
  const lanes = Object.entries(LANES).map(([lane, { faults: kinds }]) => {
    const met = faults.filter((fault) => fault.lane === lane && fault.hits !== 0);
    const lacking = Object.keys(kinds).filter((kind) => !met.some((one) => one.kind === kind));
    return { lane, met, lacking };
  });
  return {
    problems: lanes.flatMap(({ lane, lacking }) =>
      lacking.map((kind) => `no node met the ${lane} fault "${kind}"`),
    ),
    figures: lanes.map(({ lane, met }) => `${lane} ${met.length}`),
  };
}
