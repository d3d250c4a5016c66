// Exceptions, Schemas and Variables, as a node answers, records and lists them.

import { describe, expect, test } from 'vitest';
import { download, recordsOf } from '../support/audit.ts';
import { notification, provider, rule, startDispatching } from '../support/delivery.ts';
import { document } from '../support/dispatch.ts';
import { ADMIN_TOKEN } from '../support/http.ts';
import { chain, moderating } from '../support/moderation.ts';
import { exception, policy, requestSchema, variable } from '../support/project.ts';
import { startServer } from '../support/server.ts';
import { startReceiver, WITH_WEBHOOKS, webhook } from '../support/webhooks.ts';
import { step, workflow } from '../support/workflows.ts';

async function metricsOf({ url }) {
  const headers = { authorization: `Bearer ${ADMIN_TOKEN}` };
  return (await fetch(`${url}/metrics`, { headers })).text();
}

test('every answer and record names the Exception that applied', async () => {
  const receiver = await startReceiver();
  const node = await startDispatching(
    [
      policy('never', { appliesTo: ['enforce', 'moderate', 'dispatch'] }),
      exception('trial', ['never'], 'has(metadata.trial)'),
      provider('out'),
      webhook('done', receiver.url, ['moderation.completed']),
    ],
    WITH_WEBHOOKS,
  );
  const metadata = { trial: true };
  const action = notification({ id: 'one', metadata });
  const answers = [];
  for (const [path, body] of [
    ['enforce', { metadata }],
    ['enforce?dryRun=true', { metadata }],
    ['moderations?wait=true', { content: 'a', policies: ['never'], metadata }],
    ['dispatch?dryRun=true', action],
    ['dispatch', action],
    ['dispatch', action],
  ]) {
    answers.push((await node.post(`/v1/${path}`, body)).body);
  }
  await node.pass();
  const records = await recordsOf(node, 'entityType=decision');
  const all = [
    ...answers,
    await node.read('one'),
    receiver.events()[0].data,
    ...records.map(({ payload }) => payload.decision),
  ];
  expect(all.map(({ exceptions }) => exceptions)).toEqual(
    Array(11).fill([{ policy: 'never', exception: 'trial' }]),
  );
  expect(await (await download(node, 'format=csv')).text()).toContain('""exception"":""trial""');
  expect(await metricsOf(node)).toContain('bylaw_exceptions_total{exception="trial"} 3');
});

test('a Schema suppresses a dispatch, and can warn beside an approval', async () => {
  const amount = { amount: { type: 'number' } };
  const node = await startDispatching([
    requestSchema('note', { actionType: 'notify' }, amount),
    requestSchema('meta', 'metadata', amount, { action: 'warn' }),
    policy('ask', { action: { type: 'require_approval', timeout: '5m' } }),
    provider('out'),
  ]);
  const refused = await node.dispatch({ payload: { amount: '9' } });
  expect(refused).toMatchObject({ outcome: 'suppressed', policy: 'schema/note' });
  const { body } = await node.enforce({ metadata: { amount: '9' } });
  expect(Date.parse(body.approval.expiresAt) - node.time.now).toBe(300_000);
  expect(await metricsOf(node)).toMatch(/violations_total\{[^}]*policy="schema\/note"[^}]*\} 1/);
});

describe('a Variable', () => {
  const names = variable('names', { value: ['ann-vip', 'bo-vip'] });

  test('is read by a Silence, a Chain and the branch of a workflow', async () => {
    const branches = [{ when: 'origin.payload.user in variables.names', goto: 'vip' }];
    const node = await startDispatching([
      names,
      provider('out'),
      document('Silence', 'quiet', {
        when: 'action.tenant in variables.names',
        until: '2999-01-01T00:00:00Z',
      }),
      moderating('strict'),
      chain('vips', ['strict'], { when: 'orgId in variables.names' }),
      rule('start', { type: 'workflow', workflow: 'main' }),
      workflow('main', [
        step('first', { provider: 'out', branches, next: 'end' }),
        step('vip', { provider: 'out' }),
      ]),
    ]);
    expect((await node.dispatch({ tenant: 'ann-vip' })).outcome).toBe('silenced');
    const moderate = (orgId) => node.post('/v1/moderations?wait=true', { content: 'a', orgId });
    expect((await moderate('bo-vip')).body.chain).toBe('vips');
    expect((await moderate('cy')).status).toBe(400);
    for (const user of ['cy', 'ann-vip']) {
      await node.dispatch({ payload: { user } });
      await node.pass();
    }
    expect(node.lines().map(({ payload }) => payload.step)).toEqual(['first', 'first', 'vip']);
  });

  test('has only its size in the history, and only its name in the listing', async () => {
    const others = [
      policy('vips', { when: 'orgId in variables.names', messageExpression: '"No " + orgId' }),
      policy('fixed', { exceptions: 'forbidden' }),
      exception('trial', ['vips'], 'agentId in variables.names'),
    ];
    const node = await startServer([names, ...others]);
    const value = Array.from({ length: 5000 }, (_, at) => `${at}-vip`);
    await node.swap([{ ...names, value }, ...others]);
    const [{ payload }] = await recordsOf(node, 'action=document.changed');
    expect(payload).toMatchObject({
      kind: 'Variable',
      fields: ['value'],
      before: { value: '[CONCEALED]', items: 2 },
      after: { value: '[CONCEALED]', items: 5000 },
    });
    const { items } = (await node.get('/v1/policies')).body;
    const trial = { name: 'trial', when: 'agentId in variables.names', reason: 'A test' };
    expect(items).toMatchObject([
      { name: 'fixed', exceptions: 'forbidden' },
      { name: 'vips', messageExpression: '"No " + orgId', exceptedBy: [trial] },
    ]);
    expect(JSON.stringify([items, await recordsOf(node)])).not.toContain('-vip');
  });

  const tier = requestSchema(
    'tier',
    'metadata',
    { tier: { enum: ['gold'] } },
    { required: ['tier'] },
  );

  test.each([
    'metadata.tier in variables.names',
    'metadata.tier in variables.long',
    { field: 'metadata.tier', in: { variable: 'names' } },
    'variables.caps.nobody > 1',
    'variables.caps["secret-kei"] > 1',
    'input.matches(variables.pattern)',
    'timestamp(variables.pattern) > timestamp(now)',
    'cidr(variables.pattern).containsIP(input)',
    'duration(variables.names[0]) > duration("1s")',
  ])('is not quoted when %j is validated', async (when) => {
    const node = await startServer([
      tier,
      variable('names', { value: ['secret-item'] }),
      variable('long', { value: [`secret ${'x'.repeat(200)}`] }),
      variable('caps', { value: { 'secret-key': 5, secrets: 6 } }),
      variable('pattern', { value: '(secret' }),
    ]);
    const { body } = await node.post('/v1/policies/validate', {
      documents: [policy('new', { when })],
    });
    expect(JSON.stringify(body).replaceAll('secret-kei', '')).not.toContain('secret');
  });
});
