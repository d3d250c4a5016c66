import { request } from 'node:http';
import { expect, test } from 'vitest';
import { apiKey, withKey } from '../../support/keys.ts';
import { policy } from '../../support/project.ts';
import { startServer } from '../../support/server.ts';

const ROLES = ['client', 'approver', 'auditor', 'admin'];
const PUBLIC = { public: true };
const READS_RECORDS = { roles: ['auditor'], tenants: 'own', query: '?tenant=acme' };
const DISPATCHES = { roles: ['client'], tenants: 'own', body: { tenant: 'acme' }, status: 400 };
const READS_NODE = { roles: ['auditor'], tenants: 'none' };

/**
 * Every route needs a row.
 * - `roles`: who may call it besides `admin`.
 * - `tenants`: which keys with a tenant limit may: `any`, `none`, or only the tenant's `own`.
 * - `path`, `query`, `body`: a good request, which for `own` is about the tenant `acme`.
 * - `status`: what an allowed caller gets, if not 200.
 * - `isDecided`: for a route that refuses with 200, whether an answer is that of an allowed caller.
 */
const ROUTES = {
  'GET /healthz': PUBLIC,
  'GET /readyz': PUBLIC,
  'GET /openapi.json': PUBLIC,
  'GET /v1/whoami': { roles: ROLES, tenants: 'any' },
  'POST /v1/enforce': { roles: ['client'], tenants: 'own', body: { orgId: 'acme' } },
  'POST /v1/agent-calls': { roles: ['client'], tenants: 'own', body: { orgId: 'acme' } },
  'POST /v1/agent-calls/tool-access': {
    roles: ['client'],
    tenants: 'own',
    body: { request: { orgId: 'acme' }, tools: [] },
  },
  'POST /v1/hooks/claude-code': {
    roles: ['client'],
    tenants: 'any',
    body: { hook_event_name: 'PreToolUse', tool_name: 'Bash', tool_input: {} },
    isDecided: (text) => text.includes('(policy all)'),
  },
  'GET /v1/approvals': { roles: ['approver'], tenants: 'own', query: '?tenant=acme' },
  'GET /v1/approvals/{id}': { roles: ['client', 'approver'], tenants: 'any', status: 404 },
  'POST /v1/approvals/{id}/approve': { roles: ['approver'], tenants: 'any', status: 404 },
  'POST /v1/approvals/{id}/reject': { roles: ['approver'], tenants: 'any', status: 404 },
  'GET /approvals/{id}/{signature}': { ...PUBLIC, status: 404 },
  'POST /approvals/{id}/{signature}': { ...PUBLIC, status: 404 },
  'POST /v1/dispatch': DISPATCHES,
  'POST /v1/actions': DISPATCHES,
  'GET /v1/dispatch/{id}': { ...READS_RECORDS, roles: ['client', 'auditor'], status: 404 },
  'GET /v1/dead-letters': READS_RECORDS,
  'POST /v1/dead-letters/retry': { roles: [], tenants: 'any', body: { all: true } },
  'POST /v1/dead-letters/discard': { roles: [], tenants: 'any', body: { all: true } },
  'POST /v1/dead-letters/{id}/retry': { roles: [], tenants: 'any', status: 404 },
  'POST /v1/dead-letters/{id}/discard': { roles: [], tenants: 'any', status: 404 },
  'GET /v1/providers': READS_NODE,
  'GET /v1/events': { ...READS_RECORDS, roles: ['client', 'auditor'] },
  'PUT /v1/events/{key}/transition': {
    roles: ['client'],
    tenants: 'own',
    body: { to: 'resolved', namespace: 'ops', tenant: 'acme' },
    status: 404,
  },
  'GET /v1/apis': { roles: ['client', 'auditor'], tenants: 'any' },
  'GET /v1/subscriptions': { roles: ['client', 'auditor'], tenants: 'any' },
  'GET /v1/quotas': { ...READS_RECORDS, roles: ['client', 'auditor'] },
  'GET /v1/alerts': READS_RECORDS,
  'POST /v1/alerts': {
    roles: ['client'],
    tenants: 'own',
    body: { level: 'info', title: 'Started', tenant: 'acme' },
    status: 409,
  },
  'POST /v1/alerts/alertmanager': {
    roles: ['client'],
    tenants: 'own',
    query: '?tenant=acme',
    body: { alerts: [] },
    status: 409,
  },
  'GET /v1/schedules': READS_RECORDS,
  'GET /v1/groups': { ...READS_RECORDS, roles: ['client', 'auditor'] },
  'GET /v1/workflows': { ...READS_RECORDS, roles: ['client', 'auditor'] },
  'GET /v1/workflows/{id}': { roles: ['client', 'auditor'], tenants: 'any', status: 404 },
  'POST /v1/workflows/{id}/cancel': { roles: ['client'], tenants: 'any', status: 404 },
  'POST /v1/moderations': {
    roles: ['client'],
    tenants: 'own',
    body: { content: 'text', policies: ['all'], orgId: 'acme' },
    status: 202,
  },
  'GET /v1/moderations': { ...READS_RECORDS, roles: ['client', 'approver'] },
  'GET /v1/moderations/{id}': { roles: ['client', 'approver'], tenants: 'any', status: 404 },
  'POST /v1/gateway/dry-run': { roles: ['client'], tenants: 'any', body: {}, status: 400 },
  'POST /v1/test-cases': {
    roles: ['client', 'auditor'],
    tenants: 'own',
    body: { entry: 'enforce', request: { orgId: 'acme' } },
  },
  'GET /v1/policies': READS_NODE,
  'GET /v1/chains': READS_NODE,
  'GET /v1/schemas': READS_NODE,
  'GET /v1/variables': READS_NODE,
  'GET /v1/exceptions': READS_NODE,
  'POST /v1/policies/validate': { roles: [], tenants: 'none', body: { documents: [policy('a')] } },
  'GET /v1/node': READS_NODE,
  'GET /v1/fleet': READS_NODE,
  'GET /v1/fleet/canary': { ...READS_NODE, status: 400 },
  'GET /v1/fleet/canary/verdict': READS_NODE,
  'GET /v1/releases': READS_NODE,
  'POST /v1/fleet/forget': { roles: [], tenants: 'none', body: { reason: 'gone', ids: ['a'] } },
  'POST /v1/node/reconcile': { roles: [], tenants: 'none', body: { reason: 'a drill' } },
  'GET /metrics': READS_NODE,
  'GET /v1/insights/policies': READS_RECORDS,
  'GET /v1/insights/decisions': READS_RECORDS,
  'GET /v1/insights/spend': READS_RECORDS,
  'GET /v1/audit': READS_RECORDS,
  'GET /v1/audit/export': READS_RECORDS,
  'GET /v1/audit/verify': READS_NODE,
  'POST /v1/audit/verify': READS_NODE,
  'GET /v1/audit/keys': { roles: ['auditor'], tenants: 'any' },
  'GET /v1/retention': { roles: ['auditor'], tenants: 'any' },
  'GET /v1/compliance': { roles: ['auditor'], tenants: 'any' },
  'GET /v1/streams/audit': READS_RECORDS,
  'GET /v1/streams/decisions': READS_RECORDS,
  'GET /v1/streams/provider-calls': READS_RECORDS,
  'GET /v1/streams/security': READS_RECORDS,
  'GET /v1/streams/policy-changes': READS_RECORDS,
  'GET /v1/streams/rule-changes': READS_RECORDS,
};

const KEYS = [
  ...ROLES.map((role) => apiKey(role, [role])),
  apiKey('expired', ROLES, { expiresAt: '2001-01-01' }),
  apiKey('own-tenant', ROLES, { tenants: ['acme'] }),
  apiKey('other-tenant', ROLES, { tenants: ['globex'] }),
];
const CALLERS = ['no key', 'unknown', ...KEYS.map(({ name }) => name)];

function expectedStatus(row, caller) {
  const allowedIf = (isAllowed) => (isAllowed ? (row.status ?? 200) : 403);
  if (row.public || caller === 'admin') return allowedIf(true);
  if (ROLES.includes(caller)) return allowedIf(row.roles.includes(caller));
  if (caller === 'own-tenant') return allowedIf(row.tenants !== 'none');
  if (caller === 'other-tenant') return allowedIf(row.tenants === 'any');
  return 401;
}

/** Reads no body of a stream, which has no end. */
function statusOf(url, route, { path, query = '', body }, caller) {
  const [method, pattern] = route.split(' ');
  const headers = {
    ...(caller !== 'no key' && withKey(caller).headers),
    ...(body && { 'content-type': 'application/json' }),
  };
  return new Promise((resolve, reject) => {
    request(url + (path ?? pattern) + query, { method, headers }, (response) => {
      response.resume().on('close', () => resolve(response.statusCode));
      if (response.headers['content-type'].includes('event-stream')) response.destroy();
    })
      .on('error', reject)
      .end(JSON.stringify(body));
  });
}

test('every route lets in exactly the callers that the table and its description say', async () => {
  const server = await startServer([
    policy('all', { appliesTo: ['enforce', 'moderate'] }),
    ...KEYS,
  ]);
  const { paths } = (await server.get('/openapi.json')).body;
  const described = Object.entries(paths).flatMap(([path, operations]) =>
    Object.entries(operations).map(([method, one]) => [`${method.toUpperCase()} ${path}`, one]),
  );
  expect(described.map(([route]) => route).sort()).toEqual(Object.keys(ROUTES).sort());

  for (const [route, { security }] of described) {
    const row = ROUTES[route];
    const roles = row.public ? [] : [...new Set([...row.roles, 'admin'])];
    expect.soft(security, route).toEqual(roles.map((role) => ({ bearer: [role] })));
    for (const caller of CALLERS) {
      if (row.isDecided) {
        const as =
          caller === 'no key' ? { headers: { authorization: undefined } } : withKey(caller);
        const { status, body } = await server.post(route.split(' ')[1], row.body, as);
        const isAllowed = expectedStatus(row, caller) === 200;
        expect
          .soft([status, row.isDecided(JSON.stringify(body))], `${route} with ${caller}`)
          .toEqual([200, isAllowed]);
        continue;
      }
      const status = await statusOf(server.url, route, row, caller);
      expect.soft(status, `${route} with ${caller}`).toBe(expectedStatus(row, caller));
    }
  }
  expect(server.internalErrors).toEqual([]);
});

test('without a filter, no list shows a limited key another tenant', async () => {
  const retention = { apiVersion: 'bylaw/v1', kind: 'Retention', name: 'a', tenant: 'acme' };
  const server = await startServer([policy('all'), { ...retention, audit: '90d' }, ...KEYS]);
  await server.services.trail.record({
    action: 'decision.enforce',
    entityType: 'decision',
    entityId: '1',
    actor: { id: 'app', type: 'api_key' },
    tenant: 'acme',
    payload: {},
  });
  const showsAcme = [];
  for (const [route, row] of Object.entries(ROUTES)) {
    if (row.public || !/^GET (?!\/v1\/streams)/.test(route)) continue;
    const url = server.url + (row.path ?? route.split(' ')[1]);
    const read = async (caller) => (await fetch(url, withKey(caller))).text();
    expect(await read('other-tenant'), route).not.toContain('acme');
    if ((await read('own-tenant')).includes('acme')) showsAcme.push(route);
  }
  expect(showsAcme).toEqual(
    expect.arrayContaining(['GET /v1/audit', 'GET /v1/audit/export', 'GET /v1/retention']),
  );
});
