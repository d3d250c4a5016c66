// The routes behind the console's playground, and its reading of audit records.

import { describe, expect, test } from 'vitest';
import { parseExactJson, stringifyExactJson } from '../../src/base/exact-json.ts';
import { compileWithSources } from '../../src/compiler/compile-project.ts';
import { recordedIn } from '../../src/console/pages/playground/recorded-request.ts';
import { measureImpact } from '../../src/review/replay/impact.ts';
import { bylawInProcess } from '../support/cli-in-process.ts';
import { consumerOf } from '../support/gateway.ts';
import { gatewayPolicy, tokenCheck } from '../support/gateway-policies.ts';
import { withKey } from '../support/keys.ts';
import { AWKWARD, EVERY_KIND, LARGE_ID, runPasted } from '../support/playground.ts';
import { variable, writeFiles, writeProject } from '../support/project.ts';
import { sharedServer } from '../support/shared-server.ts';
import { asking, httpValidator } from '../support/validators.ts';

const serverWith = sharedServer({
  environment: { BYLAW_SECRET_HMAC: 'a signing secret', BYLAW_SECRET_INTROSPECTION: 'a secret' },
});

const id = BigInt(LARGE_ID);
const ODD_VALUES = {
  [AWKWARD]: AWKWARD,
  '<<': { no: 'null' },
  1: ['007', '1e3', '~', 1e300, -0.5],
};
const consumer = { api: 'orders' };
const notification = { namespace: 'a', tenant: 'acme', provider: 'journal', actionType: 'note' };

const write = (server, body, as = undefined) =>
  server.post('/v1/test-cases', stringifyExactJson(body), as);

describe('a dry run', () => {
  test('of the gateway or a moderation counts, stores and records nothing', async () => {
    const server = await serverWith(EVERY_KIND);
    const state = async () => [
      (await server.get('/v1/audit')).body.items,
      (await (await fetch(`${server.url}/metrics`, withKey('watcher'))).text()).match(
        /^bylaw_(decisions|moderation|gateway).*/gm,
      ),
      ...(await Promise.all(
        ['counters', 'approvals', 'moderations'].map((table) =>
          server.services.store.db.selectFrom(table).selectAll().execute(),
        ),
      )),
    ];
    const before = await state();
    for (const _ of [1, 2]) {
      const { body } = await server.post('/v1/gateway/dry-run', { consumer, path: '/orders' });
      expect(body).toMatchObject({ outcome: 'continue', violations: [] });
      expect(body.forwarded.headers).toEqual({ 'x-upstream': '[SECRET]' });
    }
    const content = 'unsure about ann@example.com';
    const { body } = await server.post('/v1/moderations?dryRun=true&explain=true', { content });
    expect(body).toMatchObject({ dryRun: true, status: 'paused', content: 'unsure about [EMAIL]' });
    expect(body.trace.map(({ policy }) => policy)).toEqual(['hide', 'spam', 'unsure']);
    expect(await state()).toEqual(before);
  });

  test('lets a consumer try only its own subscription, and hides what is forwarded', async () => {
    const server = await serverWith(EVERY_KIND);
    const attempt = (key, fields) =>
      server.post('/v1/gateway/dry-run', { consumer, path: '/', ...fields }, withKey(key));
    const own = await attempt('shop', {});
    expect([own.body.outcome, own.body.forwarded]).toEqual(['continue', undefined]);
    for (const [key, fields] of [
      ['stranger', {}],
      ['shop', { consumer: { ...consumer, version: 'v2' } }],
      ['shop', { consumer: { ...consumer, app: 'other' } }],
      ['shop', { subscription: 'other' }],
    ]) {
      expect((await attempt(key, fields)).status).toBe(403);
      const request = { consumer, path: '/', ...fields };
      expect((await write(server, { entry: 'gateway', request }, withKey(key))).status).toBe(403);
    }
  });

  test('tells a consumer of no policy but the one that decided', async () => {
    const server = await serverWith([
      ...EVERY_KIND,
      gatewayPolicy('a-rival-trial', { mode: 'shadow', when: 'request.method == "DELETE"' }),
    ]);
    const request = { consumer, path: '/', method: 'DELETE' };
    const attempt = async (as) =>
      (await server.post('/v1/gateway/dry-run?explain=true', request, as)).body;
    expect(JSON.stringify(await attempt(undefined))).toContain('rival');
    const own = await attempt(withKey('shop'));
    expect(own).toMatchObject({ policy: 'no-deletes', violations: [{ message: 'Orders stay' }] });
    expect(own.response).toEqual({ status: 403 });
    expect(JSON.stringify(own)).not.toContain('rival');
    expect((await write(server, { entry: 'gateway', request }, withKey('shop'))).status).toBe(403);
  });
});

describe('a written test', () => {
  test('passes as pasted for each kind, with every character and digit kept', async () => {
    const server = await serverWith(EVERY_KIND);
    const data = { ...ODD_VALUES, id };
    const subjects = [
      ['enforce', { agentId: 'mallory', input: AWKWARD, metadata: data }, 'frozen-agents'],
      ['enforce', { tool: { name: 'refund', args: data } }, 'that-order'],
      ['dispatch', { ...notification, payload: data }, 'that-payload'],
      ['gateway', { consumer, method: 'PUT', path: '/orders', body: data }, 'that-body'],
      ['moderate', { content: `${AWKWARD}spam`, metadata: data }, 'spam'],
    ];
    const yamls = [];
    for (const [entry, request, violated] of subjects) {
      const { yaml } = (await write(server, { entry, request })).body;
      expect(yaml).toContain(`violations: [${violated}]`);
      yamls.push(yaml);
    }
    expect(await runPasted(yamls)).toBe(5);
    const folder = writeFiles(
      { 'policies/all.yaml': yamls.join('---\n') },
      writeProject(EVERY_KIND),
    );
    const { project } = await compileWithSources(folder);
    const { tests } = await measureImpact({ base: project, head: project });
    expect(tests).toEqual({ total: 5, changed: 0, unreplayable: 0 });
    const read = project.tests.map(({ cases }) => cases[0]);
    expect(read.map(({ steps }) => steps[0].request)).toEqual(
      expect.arrayContaining(
        subjects.map(([, request]) => parseExactJson(stringifyExactJson(request))),
      ),
    );
  });

  test('comes from a record of each kind, which says what it lacks', async () => {
    const server = await serverWith(EVERY_KIND);
    const metadata = { password: 'hunter2' };
    await server.enforce({ agentId: 'mallory', input: AWKWARD, metadata });
    await server.post('/v1/dispatch', { ...notification, payload: { text: AWKWARD } });
    const headers = { authorization: 'Bearer abc' };
    await consumerOf(server.url).send('/orders/1', { method: 'DELETE', headers });
    await server.post('/v1/moderations?wait=true', { content: 'spam from ann@example.com' });
    const yamls = [];
    for (const [entry, gaps] of Object.entries({
      enforce: ['Redacted, masked or cut short: metadata.password.'],
      dispatch: [],
      gateway: ['Not stored: headers.authorization, body.'],
      moderate: ['Redacted, masked or cut short: content.'],
    })) {
      const records = async () =>
        (await server.get(`/v1/audit?action=decision.${entry}`)).body.items;
      await expect.poll(records).toHaveLength(1);
      const { gaps: found, ...subject } = recordedIn((await records())[0]);
      expect(found).toEqual(gaps);
      const { body } = await write(server, subject, withKey('watcher'));
      // The mask has nothing left to find in a masked record.
      expect([body.outcome, body.differs]).toEqual([
        subject.observed.outcome,
        entry === 'moderate',
      ]);
      yamls.push(body.yaml);
    }
    expect(await runPasted(yamls)).toBe(4);
  });

  test('cans what validators and token servers said, and holds no token', async () => {
    const documents = [
      ...EVERY_KIND,
      httpValidator('judge', 'https://judge.example.com'),
      asking('judge'),
      gatewayPolicy('token', { check: tokenCheck({ scopes: ['read'], audience: 'orders' }) }),
    ];
    const server = await serverWith(documents);
    const call = { consumer, path: '/', headers: { Authorization: 'Bearer real-token' } };
    const yamls = [];
    for (const [entry, request, observed] of [
      ['enforce', {}, { outcome: 'allow' }],
      ['enforce', {}, { outcome: 'block', violated: ['ask-judge'] }],
      ['enforce', {}, { outcome: 'require_approval', violated: ['ask-judge'] }],
      ['gateway', call, { outcome: 'continue' }],
      ['gateway', call, { outcome: 'blocked', violated: ['token'] }],
    ]) {
      const { body } = await write(server, { entry, request, observed });
      expect(body).toMatchObject({ outcome: observed.outcome, differs: false });
      expect(body.yaml).not.toContain('real-token');
      yamls.push(body.yaml);
    }
    expect(await runPasted(yamls, documents)).toBe(5);
  });

  test('holds no credential, whether or not a policy checks it', async () => {
    const server = await serverWith(EVERY_KIND);
    const headers = { 'X-Api-Key': 'real-1', Authorization: 'Basic real-2', cookie: 'id=real-3' };
    const request = { consumer, path: '/', headers };
    const { yaml } = (await write(server, { entry: 'gateway', request })).body;
    expect(yaml).toContain('Basic example-token');
    expect(yaml).not.toContain('real-');
    const { forwarded } = (await server.post('/v1/gateway/dry-run', request)).body;
    expect(Object.keys(forwarded.headers)).toEqual(['authorization', 'cookie', 'x-upstream']);
  });

  test('says when it ends otherwise, and is refused if it could not run', async () => {
    const server = await serverWith(EVERY_KIND);
    const observed = { outcome: 'rate_limited', violated: ['one-call'] };
    const limited = await write(server, {
      entry: 'gateway',
      request: { consumer, path: '/' },
      observed,
    });
    expect(limited.body).toMatchObject({ outcome: 'continue', differs: true });
    for (const [body, cause] of [
      [{ entry: 'enforce', request: { cots: 1 } }, 'cots'],
      [{ entry: 'enforce', request: {}, now: 'today' }, 'now must be'],
      [{ entry: 'enforce', request: {}, now: '9999-12-31T23:59:59-01:00' }, 'now must be'],
      [{ entry: 'gateway', request: { consumer: { api: 'ordres' }, path: '/' } }, 'ordres'],
      [{ entry: 'moderate', request: { content: '', chain: 'gone' } }, 'gone'],
    ]) {
      const refusal = await write(server, body);
      expect([refusal.status, refusal.body.error.message]).toEqual([
        400,
        expect.stringContaining(cause),
      ]);
    }
  });

  test('that has a large integer in the wrong place gets a plain error', async () => {
    const yaml = `apiVersion: bylaw/v1\nkind: Test\nname: a\ncases:
      - { name: a, now: ${LARGE_ID}, request: { cost: ${LARGE_ID} }, expect: { decision: allow } }`;
    const { status, stdout, stderr } = await bylawInProcess([
      'lint',
      writeFiles({ 'policies/a.yaml': yaml }),
    ]);
    expect([status, stdout + stderr]).toEqual([
      1,
      expect.stringMatching(/now cannot be .*\n1 error/s),
    ]);
  });
});

test('the definitions are listed, with the size of a variable and never its value', async () => {
  const value = Array.from({ length: 2000 }, (_, at) => `customer-${at}`);
  const server = await serverWith([...EVERY_KIND, variable('customers', { value })]);
  const list = async (path) => (await server.get(`/v1/${path}`)).body;
  const readBy = [
    { kind: 'Policy', name: 'frozen-agents' },
    { kind: 'Variable', name: 'is_frozen' },
  ];
  const description = 'Agents that are on hold';
  expect(await list('variables?limit=2')).toEqual({
    items: [
      { name: 'customers', type: 'list', items: 2000, readBy: [], readers: 0 },
      { name: 'frozen', description, type: 'list', items: 2, readBy, readers: 2 },
    ],
    next: 'frozen',
  });
  expect((await list('exceptions')).items).toMatchObject([
    { name: 'lapsed', policies: ['that-order'], when: 'agentId == "old"', expired: true },
    { name: 'trial', policies: ['frozen-agents'], expired: false },
  ]);
  expect((await list('schemas')).items).toMatchObject([{ describes: { tool: 'refund' } }]);
});
