// The traffic whose traces a fixture holds: something finished, and something waiting, of each kind.
import assert from 'node:assert/strict';
import { action, askForRefund, fromAlertmanager, SHOP_KEY } from './setting.mjs';

const AGENT_CALLS = [
  [{ input: 'Write to sales@example.com 😀\u0000', metadata: { api_key: 'x' } }, 'allow'],
  [{ tools: ['shell_run'] }, 'block'],
  [{ agentId: 'buyer', cost: 0.75 }, 'allow'],
  [{ agentId: 'reporter' }, 'allow'],
  [{ tools: ['pay_invoice'] }, 'require_approval'],
  [{ tool: { name: 'refund', args: { amount: '900' } } }, 'block'],
  [{ agentId: 'migrator', model: 'small-1', sessionId: 'a', tools: ['shell_run'] }, 'allow'],
];

const FILE = {
  id: 'a',
  name: 'a',
  filename: 'a.txt',
  contentType: 'text/plain',
  dataBase64: 'aGk=',
};
const aboutIncident = (text) => ({ provider: 'desk', payload: { text, dedup_key: 'disk' } });
const ACTIONS = [
  [action('sent', 'greeting', { template: 'greeting' }), 'executed'],
  [action('tracked', 'incident', { dedupKey: 'disk' }), 'executed'],
  [action('refused', 'message'), 'failed'],
  [action('queued', 'message', { provider: 'pager', attachments: [FILE] }), 'queued'],
  [action('grouped', 'note'), 'grouped'],
  [action('running', 'outage'), 'workflow_started'],
  [action('held', 'announcement'), 'pending_approval'],
  [action('delayed', 'reminder', { provider: 'desk' }), 'delayed'],
  [action('first', 'message', aboutIncident('first')), 'queued'],
  [action('second', 'message', aboutIncident('second')), 'queued'],
];

const LISTS = ['approvals', 'dead-letters', 'events', 'groups', 'workflows', 'quotas', 'alerts'];

/** The providers' side: the chat refuses one message, and all others are down. */
export function answerAsProviders(request, response) {
  let body = '';
  request.on('data', (chunk) => {
    body += chunk;
  });
  request.on('end', () => {
    const status = request.url !== '/chat' ? 503 : body.includes('refused') ? 400 : 200;
    response.writeHead(status).end();
  });
}

/** Makes the history, and resolves to the paths that show it. */
export async function makeHistory(call, url) {
  for (const [request, decision] of AGENT_CALLS) {
    assert.equal((await call('/v1/enforce', { orgId: 'acme', ...request })).decision, decision);
  }
  assert.equal(await askForRefund(url), 'require_approval');
  for (const [request, outcome] of ACTIONS) {
    assert.equal((await call('/v1/dispatch', request)).outcome, outcome, request.id);
  }
  const run = await call('/v1/moderations', { content: 'I want a refund', chain: 'comments' });
  await call('/v1/alerts', { level: 'critical', title: 'The disk is full' });
  await call('/v1/alerts/alertmanager', fromAlertmanager('firing'));
  assert.ok((await fetch(`${url}/gateway/orders/`, { headers: { 'x-api-key': SHOP_KEY } })).ok);
  return [
    ...LISTS.map((list) => `/v1/${list}`),
    ...ACTIONS.map(([{ id }]) => `/v1/dispatch/${id}?tenant=acme`),
    `/v1/moderations/${run.id}`,
  ];
}
