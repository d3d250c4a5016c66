import { recordsOf } from './audit.ts';
import { LOOPBACK, sendJson, startLoopback } from './loopback.ts';
import { policy } from './project.ts';
import { startServer } from './server.ts';

export const START = Date.parse('2027-01-04T00:00:00Z');

export function provider(name, fields = { type: 'log' }) {
  return { apiVersion: 'bylaw/v1', kind: 'Provider', name, ...fields };
}

export const hook = (name, { url }, fields = {}) =>
  provider(name, { type: 'webhook', url, ...fields });

export const rule = (name, action, fields = {}) =>
  policy(name, { appliesTo: ['dispatch'], check: undefined, action, ...fields });

export const ONCE = rule('once', { type: 'deduplicate', window: '5m' }, { evaluationOrder: 1 });

export function notification(fields = {}) {
  const sender = { namespace: 'ops', tenant: 'acme', actionType: 'notify' };
  return { ...sender, provider: 'out', payload: { text: 'hello' }, ...fields };
}

export const answering =
  (status, headers = {}) =>
  (response) =>
    sendJson(response, { received: status === 200 }, status, headers);

export const hanging = () => {};

/** A server that receives a webhook's requests. `keys()` has the idempotency key of each request. */
export async function startService(handle = answering(200)) {
  const service = await startLoopback(handle);
  const keys = () => service.requests.map(({ headers }) => headers['idempotency-key']);
  return Object.assign(service, { keys });
}

/** A node in this process, whose clock moves only by `pass`, which also runs what is then due. */
export async function startDispatching(documents, { time = { now: START }, ...options } = {}) {
  const clock = () => time.now;
  // On a loaded machine, a first try can take longer than a caller would usually wait.
  const deliveryLimits = { answerMs: 20_000, ...options.deliveryLimits };
  const node = await startServer(documents, {
    clock,
    allowNet: LOOPBACK,
    ...options,
    deliveryLimits,
  });
  const send = (fields = {}, as = {}) => node.post('/v1/dispatch', notification(fields), as);
  return {
    ...node,
    time,
    send,
    dispatch: async (fields = {}, as = {}) => (await send(fields, as)).body,
    read: async (id) => (await node.get(`/v1/dispatch/${encodeURIComponent(id)}`)).body,
    deadLetters: async () => (await node.get('/v1/dead-letters')).body.items,
    lines: () => node.logged.filter(({ event }) => event === 'provider.message'),
    pass(ms = 0) {
      time.now += ms;
      return node.services.jobs.runDue();
    },
    async records(action) {
      await node.services.trail.flush();
      return recordsOf(node, `action=${action}`);
    },
  };
}
