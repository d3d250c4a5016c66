// What callers do. An act gets the traffic, a new `id`, and its `turn` among the acts of its kind.
import { gatewayKeyOf, TOOLS } from './project.mjs';
import { pause } from './waiting.mjs';

/** Each act calls every node, so a key is offered about twice its allowance. */
const ACTS_FOR_A_KEY = 4;
const CONTENTS = ['Thank you', 'See https://shop.example', 'I want a refund'];

function enforce(traffic, facts, life = undefined) {
  const body = { tools: [facts.tool], orgId: facts.key ?? 'acme', cost: 1 };
  return traffic.send(facts, '/v1/enforce', { body }, life);
}

function dispatch(traffic, facts, life = undefined) {
  const { id, kind, key, isPoison, tenant = 'acme', provider = 'patient' } = facts;
  const payload = { mark: id, key, isPoison };
  const body = { id, namespace: 'soak', tenant, provider, actionType: kind, payload };
  return traffic.sendWithRetries({ ...facts, isDispatch: true }, '/v1/dispatch', { body }, life);
}

/** Approvers who disagree, one on each node. Every third approval is left to expire. */
async function review(traffic, id, turn) {
  if (!id || turn % 3 === 2) return;
  await traffic.onEveryNode((life, place) => {
    const verb = (turn + place) % 2 === 0 ? 'approve' : 'reject';
    const path = `/v1/approvals/${id}/${verb}`;
    return traffic.send({ kind: 'review', id, verb }, path, { body: {} }, life);
  });
}

/** An act in which the nodes race for the same key of a limit. */
function racing(kind, send, isRefusal) {
  const act = (traffic, { id, turn, share }) => {
    const number = share ?? Math.floor(turn / ACTS_FOR_A_KEY) % (traffic.shares - 1);
    return traffic.onEveryNode((life, place) =>
      send(traffic, { kind, id: `${id}-${place}`, key: `share-${number}` }, life, number),
    );
  };
  return { act, isRefusal };
}

const blockedBy =
  (policy) =>
  ({ answer }) =>
    answer?.violations?.some((one) => one.policy === policy) && answer.faults.length === 0;

const endedAs =
  (outcome) =>
  ({ answer }) =>
    answer?.outcome === outcome;

export const LIMITED_ACTS = {
  rate: racing(
    'rate',
    (traffic, facts, life) => enforce(traffic, { ...facts, tool: 'search', key: 'acme' }, life),
    blockedBy('search'),
  ),
  spend: racing(
    'spend',
    (traffic, facts, life) => enforce(traffic, { ...facts, tool: 'buy' }, life),
    blockedBy('buy'),
  ),
  throttled: racing('throttled', dispatch, endedAs('throttled')),
  deduplicated: racing('deduplicated', dispatch, endedAs('deduplicated')),
  quota: racing(
    'quota',
    (traffic, facts, life) => dispatch(traffic, { ...facts, tenant: facts.key }, life),
    endedAs('quota_exceeded'),
  ),
  gateway: racing(
    'gateway',
    (traffic, facts, life, share) => {
      const headers = { 'x-api-key': gatewayKeyOf(share), authorization: '' };
      return traffic.send(facts, `/gateway/orders/${facts.id}`, { headers }, life);
    },
    ({ answer }) => answer?.error?.code === 'QUOTA_EXCEEDED',
  ),
};

export const ACTS = {
  ...Object.fromEntries(Object.entries(LIMITED_ACTS).map(([kind, { act }]) => [kind, act])),

  tool(traffic, { id, turn }) {
    const tool = [...TOOLS, 'shell'][turn % (TOOLS.length + 1)];
    return traffic.onEveryNode((life) => enforce(traffic, { kind: 'tool', id, tool }, life));
  },

  async approval(traffic, { id, turn }) {
    const { answer } = await enforce(traffic, { kind: 'approval', id, tool: 'transfer' });
    await review(traffic, answer?.approval?.id, turn);
  },

  async moderation(traffic, { id, turn }) {
    const content = CONTENTS[turn % CONTENTS.length];
    const body = { content, chain: 'comments' };
    const facts = { kind: 'moderation', id, content };
    const { answer } = await traffic.send(facts, '/v1/moderations', { body });
    if (!answer?.id || !content.includes('refund')) return;
    await pause(1000);
    const run = await traffic.send({ kind: 'look', id }, `/v1/moderations/${answer.id}`);
    await review(traffic, run.answer?.policies?.at(-1).review?.id, Math.floor(turn / 3));
  },

  /** The same id on every node at once. */
  repeated: (traffic, { id }) =>
    traffic.onEveryNode((life) => dispatch(traffic, { kind: 'repeated', id }, life)),

  hasty: (traffic, { id, turn }) =>
    dispatch(traffic, { kind: 'hasty', id, provider: 'hasty', isPoison: turn % 4 === 0 }),

  logged: (traffic, { id }) => dispatch(traffic, { kind: 'logged', id, provider: 'log' }),

  suppressed: (traffic, { id }) => dispatch(traffic, { kind: 'suppressed', id }),

  workflow: (traffic, { id }) => dispatch(traffic, { kind: 'workflow', id }),

  async held(traffic, { id, turn }) {
    const { answer } = await dispatch(traffic, { kind: 'held', id });
    await review(traffic, answer?.approval?.id, turn);
  },

  grouped: (traffic, { id, turn }) =>
    traffic.onEveryNode((life, place) =>
      dispatch(traffic, { kind: 'grouped', id: `${id}-${place}`, key: `${turn % 2}` }, life),
    ),

  alert(traffic, { id, turn }) {
    const service = `service-${Math.floor(turn / ACTS_FOR_A_KEY)}`;
    return traffic.onEveryNode((life, place) => {
      const facts = { kind: 'alert', id: `${id}-${place}`, key: service };
      const body = { id: facts.id, service, level: 'critical', title: 'Payment failed' };
      return traffic.sendWithRetries(facts, '/v1/alerts', { body }, life);
    });
  },
};
