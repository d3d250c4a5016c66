import { describe, expect, test } from 'vitest';
import { bytesIn, recordsOf } from '../../../support/audit.ts';
import { provider, rule, startDispatching } from '../../../support/delivery.ts';
import { startGateway } from '../../../support/gateway.ts';
import { gatewayPolicy } from '../../../support/gateway-policies.ts';
import { moderating } from '../../../support/moderation.ts';
import { policy, requestSchema, settings, variable } from '../../../support/project.ts';
import { startReceiver, WITH_WEBHOOKS, webhook } from '../../../support/webhooks.ts';

const SECRET = 'open_sesame';
const ANY_FORM = /open_sesame/i;
const REDACTING = { redact: { fields: ['pin'] } };

/** Each policy's plain message is its name, and they run in this order. */
const saying = (make, expressions, fields = {}) =>
  Object.entries(expressions).map(([name, messageExpression], at) =>
    make(name, {
      action: 'warn',
      message: name,
      messageExpression,
      evaluationOrder: at,
      ...fields,
    }),
  );

const messagesOf = (list) => list.map(({ message }) => message);

const EXPRESSIONS = {
  field: 'metadata.card.pin.upperAscii()',
  parent: '"%s".format([metadata.card]).upperAscii()',
  copy: 'metadata.note.upperAscii()',
  indirect: 'variables.shouted',
  open: '"for " + metadata.team',
  constant: '"in " + phase',
};
const SHOUTED = variable('shouted', { expression: 'metadata.card.pin.upperAscii()' });
const metadata = { card: { pin: SECRET }, note: `say ${SECRET}`, team: 'sales' };
const HIDDEN = ['field', 'parent', 'copy', 'indirect'];
const COMPUTED = [...HIDDEN.map(() => expect.stringMatching(ANY_FORM)), 'for sales', 'in pre'];

describe.each([
  ['a redacted field', REDACTING, [...HIDDEN, 'for sales', 'in pre']],
  ['no payloads', { storePayload: false }, [...HIDDEN, 'open', 'in pre']],
])('with %s', (_, audit, stored) => {
  const common = [settings({ audit }), SHOUTED, provider('out')];
  const ask = { type: 'require_approval', notify: 'out' };
  const asking = { action: ask, messageExpression: EXPRESSIONS.field, evaluationOrder: 50 };

  test("an agent call's record, approval and notice hide what its answer says", async () => {
    const shadow = policy('shadow', { mode: 'shadow', messageExpression: EXPRESSIONS.field });
    const policies = [...saying(policy, EXPRESSIONS), policy('ask', asking), shadow];
    const node = await startDispatching([...common, ...policies]);
    const { body } = await node.enforce({ metadata });
    await node.pass();
    const [{ payload }] = await recordsOf(node, 'action=decision.enforce');
    const approval = (await node.get(`/v1/approvals/${body.approval.id}`)).body;
    const lists = [body, payload.decision, approval].map(({ violations }) =>
      messagesOf(violations.slice(0, -1)),
    );
    expect(lists).toEqual([COMPUTED, stored, stored]);
    expect(node.lines()).toHaveLength(1);
    expect(bytesIn(node.dataFolder) + JSON.stringify(node.logged)).not.toMatch(ANY_FORM);
  });

  test("a dispatch's record, approval and repeated answer do", async () => {
    const policies = saying(policy, EXPRESSIONS, { appliesTo: ['dispatch'] });
    const node = await startDispatching([...common, ...policies, rule('ask', ask, asking)]);
    const send = () => node.dispatch({ id: 'one', metadata });
    const [first, second] = [await send(), await send()];
    await node.pass();
    const [{ payload }] = await recordsOf(node, 'action=decision.dispatch');
    const approval = (await node.get(`/v1/approvals/${first.approval.id}`)).body;
    const lists = [first, second, payload.decision, approval].map(({ violations }) =>
      messagesOf(violations.slice(0, -1)),
    );
    expect(lists).toEqual([COMPUTED, stored, stored, stored]);
    expect(bytesIn(node.dataFolder) + JSON.stringify(node.logged)).not.toContain('OPEN_SESAME');
  });

  test('a moderation run, its record and its webhook do', async () => {
    const receiver = await startReceiver();
    const hook = webhook('done', receiver.url, ['moderation.completed']);
    const policies = saying(moderating, EXPRESSIONS);
    const node = await startDispatching([...common, ...policies, hook], WITH_WEBHOOKS);
    const request = { content: 'hello', policies: Object.keys(EXPRESSIONS), metadata };
    const { body } = await node.post('/v1/moderations?wait=true', request);
    await node.pass();
    const [{ payload }] = await recordsOf(node, 'action=decision.moderate');
    const lists = [body.policies, payload.decision.violations, receiver.events()[0].data.policies];
    expect(lists.map(messagesOf)).toEqual([stored, stored, stored]);
  });

  test("a Schema's message keeps only the keys that it declares", async () => {
    const card = { type: 'object', properties: { pin: { type: 'string' } } };
    const properties = { card: { ...card, additionalProperties: false } };
    const schema = requestSchema('cards', 'metadata', properties);
    const node = await startDispatching([settings({ audit }), schema]);
    await node.enforce({ metadata: { card: { pin: SECRET, [SECRET]: 1 } } });
    await node.enforce({ metadata: { card: { pin: 7 } } });
    const records = await recordsOf(node, 'action=decision.enforce');
    expect(records.flatMap(({ payload }) => messagesOf(payload.decision.violations))).toEqual([
      'metadata.card.… is not a declared field',
      expect.stringMatching(/^metadata.card.pin must be a string/),
    ]);
  });
});

test('a message is stored whole when nothing is hidden', async () => {
  const redacting = settings({ audit: { redact: { fields: ['password'] } } });
  const node = await startDispatching([redacting, SHOUTED, ...saying(policy, EXPRESSIONS)]);
  await node.enforce({ metadata });
  const [{ payload }] = await recordsOf(node, 'action=decision.enforce');
  expect(messagesOf(payload.decision.violations)).toEqual(COMPUTED);
});

test('a gateway record hides a message that reads a body, a credential or a redacted field', async () => {
  const policies = saying(gatewayPolicy, {
    body: 'request.body.note',
    credential: 'request.headers.authorization',
    field: 'request.query.pin.upperAscii()',
    open: 'consumer.app + " " + request.path',
  });
  const refusing = { messageExpression: 'request.body.note + "\\r\\n✓"', evaluationOrder: 50 };
  const { send, node } = await startGateway({
    policies: [...policies, gatewayPolicy('refuse', { ...refusing, message: 'refuse' })],
    set: { audit: REDACTING },
  });
  const headers = { 'content-type': 'application/json', authorization: SECRET };
  const body = JSON.stringify({ note: SECRET });
  const answer = await send(`/a?pin=${SECRET}`, { method: 'POST', headers, body });
  expect([answer.status, answer.json().error.message]).toEqual([403, `${SECRET}\r\n✓`]);
  const [{ payload }] = await recordsOf(node, 'action=decision.gateway');
  expect(messagesOf(payload.decision.violations)).toEqual([
    ...['body', 'credential', 'field'],
    expect.stringMatching(/^\w+ \/a$/),
    'refuse',
  ]);
  expect(bytesIn(node.dataFolder) + JSON.stringify(node.logged)).not.toMatch(ANY_FORM);
});
