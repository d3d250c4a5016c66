import { Ajv } from 'ajv';
import { expect, test } from 'vitest';
import { STREAM_NAMES } from '../../src/runtime/audit/streams/selection.ts';
import { failure } from '../support/alerts.ts';
import { notification } from '../support/delivery.ts';
import { document } from '../support/dispatch.ts';
import { moderating } from '../support/moderation.ts';
import { startOperations } from '../support/operations.ts';
import { exception, policy, requestSchema, variable } from '../support/project.ts';

const DOCUMENTS = [
  policy('a', { when: { field: 'cost', gt: 1 }, check: { type: 'tools', deny: ['*'] } }),
  policy('b', { action: { type: 'modify', set: { metadata: { seen: true } } } }),
  policy('c', { check: { type: 'expression', expression: 'metadata.absent == 1' } }),
  moderating('all'),
  requestSchema('refund', { tool: 'refund' }, { amount: { type: 'number' } }),
  variable('staff', { value: ['ann'] }),
  exception('trial', ['a'], 'agentId in variables.staff'),
  document('Quota', 'hourly', { tenant: 'acme', limit: 100, window: '1h' }),
  document('Schedule', 'yearly', { cron: '0 0 29 2 *', action: notification() }),
  document('Retention', 'short', { audit: '90d' }),
];

/** An answer's schema as the node means it: with no field that is not described. */
function closed(schema, components) {
  const text = JSON.stringify(schema, (_key, value) => {
    const named = value?.$ref ? components.schemas[value.$ref.split('/').at(-1)] : value;
    const isClosed = named?.type === 'object' && named.properties && !named.allOf;
    return isClosed ? { additionalProperties: false, ...named } : named;
  });
  return JSON.parse(text);
}

const TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/;

/** Its `call` fails unless the answer has the status, and fits the schema that is given for it. */
async function describedClient(node) {
  const { openapi, paths, components } = (await node.get('/openapi.json')).body;
  expect(openapi).toBe('3.1.0');
  const uncalled = new Set(
    Object.entries(paths).flatMap(([path, operations]) =>
      Object.keys(operations).map((method) => `${method.toUpperCase()} ${path}`),
    ),
  );
  const ajv = new Ajv({
    formats: { 'date-time': TIME },
    strictTypes: false,
    validateSchema: false,
    code: { optimize: false },
  });
  const validators = new Map();
  const call = async (route, { values = [], query = '', body = undefined, status = 200 } = {}) => {
    const [method, path] = route.split(' ');
    const { responses, requestBody } = paths[path][method.toLowerCase()];
    if (body) expect(requestBody, route).toBeDefined();
    const url = path.replace(/{\w+}/g, () => encodeURIComponent(values.shift())) + query;
    // As many clients do, also with no body.
    const headers = path.startsWith('/v1') ? { 'content-type': 'application/json' } : {};
    const answer = await node.call(method, url, { body, headers });
    expect(answer.status, `${route}: ${JSON.stringify(answer.body)}`).toBe(status);
    const [type] = answer.headers['content-type'].split(';');
    const schema = closed(responses[status].content[type].schema, components);
    const validate = validators.get(JSON.stringify(schema)) ?? ajv.compile(schema);
    validators.set(JSON.stringify(schema), validate);
    validate(answer.body);
    expect.soft(validate.errors, route).toBeNull();
    if (schema.properties?.items) expect.soft(schema.required, route).toContain('next');
    uncalled.delete(route);
    return answer.body;
  };
  // An empty list would fit any schema of its items.
  const list = async (path, query = '') => {
    const { items } = await call(`GET ${path}`, { query });
    expect.soft(items, path).not.toEqual([]);
    return items;
  };
  return { paths, uncalled, call, list };
}

async function decide({ call, list }) {
  const body = { cost: 2, tools: ['shell'] };
  await call('POST /v1/enforce', { query: '?explain=true', body });
  await call('POST /v1/enforce', { body: { cots: 2 }, status: 400 });
  await call('POST /v1/agent-calls', { body });
  await call('POST /v1/agent-calls/tool-access', { body: { request: {}, tools: [{ name: 'a' }] } });
  await call('POST /v1/hooks/claude-code', { body: { hook_event_name: 'PreToolUse' } });
  for (const verb of ['approve', 'reject']) {
    const { approval } = await call('POST /v1/enforce', { body: { tools: ['wire_transfer'] } });
    await list('/v1/approvals');
    await call('GET /v1/approvals/{id}', { values: [approval.id] });
    await call(`POST /v1/approvals/{id}/${verb}`, {
      values: [approval.id],
      body: verb === 'approve' ? {} : undefined,
    });
  }
  for (const method of ['GET', 'POST']) {
    await call(`${method} /approvals/{id}/{signature}`, { values: ['a', 'b'], status: 404 });
  }
  const content = { content: 'text', policies: ['all'] };
  const { id } = await call('POST /v1/moderations', { body: content, status: 202 });
  await call('GET /v1/moderations/{id}', { values: [id] });
  await call('GET /v1/moderations');
}

async function deliver({ call, list }) {
  for (const [path, verb] of [
    ['/v1/dispatch', 'retry'],
    ['/v1/actions', 'discard'],
  ]) {
    const { id } = await call(`POST ${path}`, { body: notification() });
    await call('GET /v1/dispatch/{id}', { values: [id] });
    const [letter] = await list('/v1/dead-letters');
    await call(`POST /v1/dead-letters/{id}/${verb}`, { values: [letter.id] });
    await call(`POST /v1/dead-letters/${verb}`, { body: { provider: 'gone' } });
  }
  const send = (actionType) =>
    call('POST /v1/dispatch', { body: notification({ actionType, provider: 'tickets' }) });
  await send('low');
  await list('/v1/groups');
  await send('incident');
  const [{ key }] = await list('/v1/events');
  const move = { to: 'resolved', namespace: 'ops', tenant: 'acme' };
  await call('PUT /v1/events/{key}/transition', { values: [key], body: move });
}

async function runWorkflow({ call, list }, node) {
  // The step that pages is tried again later, so the run is still there to cancel.
  node.service.status = 503;
  const body = notification({ actionType: 'critical' });
  const { workflowId } = await call('POST /v1/dispatch', { body });
  await node.pass();
  await list('/v1/workflows');
  await call('GET /v1/workflows/{id}', { values: [workflowId] });
  await call('POST /v1/workflows/{id}/cancel', { values: [workflowId] });
}

async function alert({ call, list }) {
  await call('POST /v1/alerts', { body: failure(), status: 202 });
  await call('POST /v1/alerts/alertmanager', { body: { alerts: [] }, status: 202 });
  await list('/v1/alerts');
}

async function inspect({ call, list }) {
  for (const name of ['policies', 'providers', 'apis', 'subscriptions', 'quotas', 'schedules']) {
    await list(`/v1/${name}`);
  }
  for (const name of ['schemas', 'variables', 'exceptions']) await list(`/v1/${name}`);
  await call('GET /v1/chains');
  await list('/v1/policies', '?limit=1');
  const request = { consumer: { api: 'orders' }, path: '/', response: {} };
  await call('POST /v1/gateway/dry-run', { body: request, query: '?explain=true' });
  await call('POST /v1/test-cases', { body: { entry: 'gateway', request } });
  const content = { content: 'text', policies: ['all'] };
  await call('POST /v1/moderations', { body: content, query: '?dryRun=true&explain=true' });
  await call('GET /v1/fleet/canary/verdict');
  await list('/v1/audit');
  const documents = [policy('d', { when: 'metadata.x == 1' })];
  await call('POST /v1/policies/validate', { body: { documents } });
  await call('POST /v1/fleet/forget', { body: { reason: 'a drill', silentFor: '1h' } });
  await call('POST /v1/node/reconcile', { body: { reason: 'a drill' } });
  await call('GET /v1/fleet/canary', { query: '?channel=production&sequence=1' });
  await call('POST /v1/audit/verify');
  await call('GET /metrics', { query: '?format=json' });
  for (const path of [
    ...['/v1/audit/verify', '/v1/audit/export', '/v1/audit/keys', '/v1/compliance'],
    ...['/v1/retention', '/v1/node', '/v1/fleet', '/v1/releases', '/v1/whoami'],
    ...['/v1/insights/policies', '/v1/insights/decisions', '/v1/insights/spend'],
    ...['/healthz', '/readyz', '/openapi.json'],
  ]) {
    await call(`GET ${path}`);
  }
  // A stream's events are not one JSON answer, so only its refusal is checked here.
  for (const name of STREAM_NAMES) {
    await call(`GET /v1/streams/${name}`, { query: '?tail=-1', status: 400 });
  }
}

test('real answers of every route match the OpenAPI description', async () => {
  const node = await startOperations(DOCUMENTS, { alerts: { providers: ['tickets'] } });
  const client = await describedClient(node);
  for (const use of [decide, deliver, runWorkflow, alert, inspect]) await use(client, node);
  expect([...client.uncalled]).toEqual([]);
  const { responses } = client.paths['/v1/enforce'].post;
  expect(Object.keys(responses).join()).toBe('200,400,401,403,413,415,500,503');
  expect(responses[503].description).toBe('NO_SNAPSHOT, STORE_UNAVAILABLE, OVERLOADED');
  expect(client.paths['/v1/approvals/{id}/approve'].post.requestBody.required).toBe(false);
});
