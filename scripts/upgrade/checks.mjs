// The soak's checks, and those that only an upgrade has. Each is a pure function of the evidence.
import { judge } from '../../soak/checks/checks.mjs';
import {
  callsOf,
  counted,
  distinct,
  groupBy,
  isAcknowledged,
  unlessSome,
} from '../../soak/checks/evidence.mjs';
import { NODE_IDS } from '../../soak/cluster.mjs';

/** No fault is struck here, and no process lives from start to end. */
const NOT_FOR_AN_UPGRADE = ['Every kind of fault struck', 'Memory stayed flat'];

/** The first processes are the old nodes. */
const isNew = ({ life }) => life >= NODE_IDS.length;

function checkHandovers({ calls }) {
  const reviews = calls.filter(({ mustBeTaken }) => mustBeTaken);
  const repeats = calls.filter(({ answer }) => answer?.bodyDiffers);
  const [byOld, byNew] = [reviews.filter((call) => !isNew(call)), reviews.filter(isNew)];
  return {
    problems: [
      ...reviews
        .filter((call) => !isAcknowledged(call))
        .map(({ id, status }) => `the approval ${id} could not be decided: ${status}`),
      ...repeats.map(({ id }) => `the repeat of ${id} was taken for another request`),
      ...unlessSome(byOld, 'approvals that an old node ended'),
      ...unlessSome(byNew, 'approvals that a new node ended'),
    ],
    figures: [counted(byOld.length, 'approvals by old nodes'), counted(byNew.length, 'by new')],
  };
}

/** An old node gives its messages no order, so only those that a new one took are judged. */
function checkOrder(evidence) {
  const arrived = distinct(evidence.received.map(({ body }) => body.mark));
  const lines = [...groupBy(callsOf(evidence, 'ordered').filter(isNew), ({ key }) => key).values()];
  const problems = lines.flatMap((line) => {
    const ids = distinct(line.map(({ id }) => id));
    const came = arrived.filter((mark) => ids.includes(mark));
    const wanted = ids.filter((id) => came.includes(id));
    return came.join() === wanted.join() ? [] : `messages came as ${came.join(', ')}`;
  });
  return {
    problems: [...problems, ...unlessSome(lines, 'ordered messages')],
    figures: [counted(lines.length, 'incidents')],
  };
}

/** How many keys the messages that pass `test` came under. */
const keysOf = (received, test) => distinct(received.filter(test).map(({ key }) => key)).length;

function checkLiveAlerts(evidence) {
  const firing = callsOf(evidence, 'firing');
  const problems = firing.flatMap(({ id }) => {
    const [onsets, ends] = ['onset', 'resolution'].map((phase) =>
      keysOf(
        evidence.received,
        ({ body }) => body.alert?.service === id && body.alert.phase === phase,
      ),
    );
    return onsets === 1 && ends === 1 ? [] : `${id} had ${onsets} onsets and ${ends} resolutions`;
  });
  return {
    problems: [...problems, ...unlessSome(firing, 'live alerts')],
    figures: [counted(firing.length, 'alerts')],
  };
}

/** The endpoint was down from before the upgrade until after it. */
function checkWebhooks(evidence) {
  const runs = callsOf(evidence, 'moderation').filter(isAcknowledged);
  const events = evidence.received.filter(({ service }) => service === 'down-desk');
  const problems = runs.flatMap(({ answer: { id } }) => {
    const count = keysOf(events, ({ body }) => body.data.id === id);
    return count === 1 ? [] : `the event of ${id} came under ${count} keys`;
  });
  return {
    problems: [...problems, ...unlessSome(runs, 'events')],
    figures: [counted(runs.length, 'events')],
  };
}

function checkRefusal({ refusal: { node, asSeenByNewer, isReady, decision }, releases }) {
  const { snapshotId } = releases[0];
  const saysWhy = (status) => /it has format \d+/.test(status?.lastSyncError);
  const problems = [
    !isReady && 'it was not ready',
    node.appliedSnapshotId !== snapshotId && `it ran ${node.appliedSnapshotId}`,
    (decision.decision !== 'block' || decision.snapshot !== snapshotId) &&
      `it answered ${JSON.stringify(decision)}`,
    !saysWhy(node) && 'it did not say why',
    !saysWhy(asSeenByNewer) && 'the new nodes did not say why',
  ];
  return { problems: problems.filter(Boolean), figures: [`"${node.lastSyncError}"`] };
}

function checkPrograms({ programs }) {
  return {
    problems: programs.flatMap(({ name, failure }) => (failure ? `the ${name}: ${failure}` : [])),
    figures: programs.map(({ name }) => name),
  };
}

function checkSchema({ schemas: { upgraded, fresh } }) {
  const without = (parts, others) => parts.filter((part) => !others.includes(part));
  return {
    problems: [
      ...without(fresh, upgraded).map((part) => `the upgraded database lacks ${part}`),
      ...without(upgraded, fresh).map((part) => `only the upgraded database has ${part}`),
    ],
    figures: [counted(upgraded.length, 'columns and indexes')],
  };
}

export const UPGRADE_CHECKS = {
  "Each release ended the other's work": checkHandovers,
  'Messages kept their order': checkOrder,
  'Live alerts were resolved once': checkLiveAlerts,
  'Waiting webhooks arrived once': checkWebhooks,
  'An old node refused the new snapshot, and kept serving': checkRefusal,
  "The first release's programs work": checkPrograms,
  'The database is as a new one': checkSchema,
};

export const judgeUpgrade = (evidence) => [
  ...judge(evidence).filter(({ title }) => !NOT_FOR_AN_UPGRADE.includes(title)),
  ...Object.entries(UPGRADE_CHECKS).map(([title, check]) => ({ title, ...check(evidence) })),
];
