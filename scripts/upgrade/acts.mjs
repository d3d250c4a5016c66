// Work that one release begins and the other ends. It goes into the soak's ledger, for its checks.
import { pause, waitFor } from '../../soak/waiting.mjs';

const TIME_TO_OVERTAKE_MS = 1500;
const LISTS = 'approvals dead-letters groups workflows alerts events quotas providers fleet audit';

function dispatch(traffic, life, facts, { actionType = 'plain', payload, provider = 'patient' }) {
  const address = { id: facts.id, namespace: 'soak', tenant: 'acme', provider, actionType };
  const body = { ...address, payload: { mark: facts.id, ...payload } };
  return traffic.sendWithRetries({ ...facts, isDispatch: true }, '/v1/dispatch', { body }, life);
}

function review(traffic, life, id, verb) {
  const facts = { kind: 'review', id, verb, mustBeTaken: true };
  return traffic.send(facts, `/v1/approvals/${id}/${verb}`, { body: {} }, life);
}

function tellAsAlertmanager(traffic, life, service, status) {
  const labels = { alertname: 'DiskFull', severity: 'critical', service };
  const body = { alerts: [{ status, labels, startsAt: '2026-01-01T00:00:00Z' }] };
  const facts = { kind: status, id: service };
  return traffic.send(facts, '/v1/alerts/alertmanager', { body }, life);
}

async function holdModeration(traffic, life, id) {
  const body = { content: 'Thank you', policies: ['second-look'] };
  const facts = { kind: 'moderation', id, content: body.content };
  const { answer } = await traffic.send(facts, '/v1/moderations', { body }, life);
  return waitFor(async () => {
    const run = await traffic.send({ kind: 'look', id }, `/v1/moderations/${answer.id}`, {}, life);
    return run.answer.policies.at(-1)?.review?.id;
  }, 300);
}

/** Three messages about one incident. Two wait for approvals, which are then decided out of turn. */
async function leaveLine(traffic, life, key, verb) {
  const approvals = [];
  for (const [place, actionType] of ['reviewed', 'reviewed', 'plain'].entries()) {
    const facts = { kind: 'ordered', id: `${key}-${place}`, key };
    const request = { actionType, payload: { dedup_key: key } };
    approvals.push((await dispatch(traffic, life, facts, request)).answer.approval?.id);
  }
  return async (other) => {
    await review(traffic, other, approvals[1], verb);
    await pause(TIME_TO_OVERTAKE_MS);
    await review(traffic, other, approvals[0], verb);
  };
}

/**
 * Leaves work of every kind waiting through the node `life`. Resolves to a function that, through
 * another node, sends each request again and ends what people end. `name` makes the ids unique.
 */
export async function leaveWork(traffic, life, name) {
  const send = (through, kind, suffix, request) =>
    dispatch(traffic, through, { kind, id: `${name}-${suffix}` }, request);
  const sendAll = (through) =>
    Promise.all([
      send(through, 'waiting', 'queued', { provider: 'down' }),
      send(through, 'waiting', 'grouped', { actionType: 'digest' }),
      send(through, 'workflow', 'run', { actionType: 'stuck' }),
      send(through, 'waiting', 'held', { actionType: 'reviewed' }),
    ]);
  const [, , , held] = await sendAll(life);
  const call = { body: { tools: ['wire'] } };
  const wire = await traffic.send(
    { kind: 'waiting', id: `${name}-call` },
    '/v1/enforce',
    call,
    life,
  );
  const moderation = await holdModeration(traffic, life, `${name}-moderation`);
  await tellAsAlertmanager(traffic, life, name, 'firing');

  const endLines = [];
  for (const verb of ['approve', 'reject']) {
    endLines.push(await leaveLine(traffic, life, `${name}-${verb}`, verb));
  }
  return async (other) => {
    await sendAll(other);
    for (const id of [held.answer.approval.id, wire.answer.approval.id, moderation]) {
      await review(traffic, other, id, 'approve');
    }
    await tellAsAlertmanager(traffic, other, name, 'resolved');
    await Promise.all(endLines.map((end) => end(other)));
  };
}

/** Each node reads rows that the other release has written. */
export function readEverything(traffic) {
  return traffic.onEveryNode(async (life) => {
    for (const list of LISTS.split(' ')) {
      const call = await traffic.send({ kind: 'look', id: list }, `/v1/${list}`, {}, life);
      // Only the status matters, and the lists are long.
      if (call.status === 200) call.answer = {};
    }
  });
}

/** Only the newer node knows the policy. The older one gets the repeat, and must give its answer. */
export async function delayMessage(traffic, { older, newer }) {
  for (const life of [newer, older]) {
    await dispatch(traffic, life, { kind: 'delayed', id: 'delayed' }, { actionType: 'delayed' });
  }
}
