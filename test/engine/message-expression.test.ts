import { expect, test } from 'vitest';
import { dispatcherOf } from '../support/dispatch.ts';
import { engineOf, toolCall } from '../support/engine.ts';
import { diagnosticsOf, policy, variable } from '../support/project.ts';

const saying = (messageExpression, fields) =>
  policy('says', { messageExpression, message: 'Plain', ...fields });

async function messageOf(expression, request, others = []) {
  const { violations } = (await engineOf([saying(expression), ...others])).enforce(request);
  return violations.find((one) => one.policy === 'says').message;
}

test('it gives the message', async () => {
  const expression = '"A refund of %.2f needs approval".format([tool.args.amount])';
  expect(await messageOf(expression, toolCall('refund', { amount: 120.5 }))).toBe(
    'A refund of 120.50 needs approval',
  );
});

test.each([{}, { note: 5 }, { note: '' }])(
  'with %j the plain message is used, and the decision stands',
  async (metadata) => {
    const engine = await engineOf([
      saying('metadata.note', { action: 'warn', failureMode: 'fail_closed' }),
    ]);
    expect(engine.enforce({ metadata }, { explain: true })).toMatchObject({
      decision: 'warn',
      violations: [{ message: 'Plain' }],
      faults: [],
      trace: [{ result: 'violated', error: expect.any(String) }],
    });
  },
);

test('it is cut to 1 KB between characters', async () => {
  const message = await messageOf('input', { input: '😀'.repeat(1000) });
  expect(message).toBe(`${'😀'.repeat(255)}…`);
});

test('personal data is masked in it, whenever the mask runs and whatever is made of the text', async () => {
  const mask = policy('mask', { check: { type: 'pii' }, action: 'mask', evaluationOrder: 999 });
  const request = toolCall(
    'mail',
    { to: 'bo@example.com' },
    { input: 'ann@example.com', metadata: { copy: 'ann@example.com' } },
  );
  const expression = '[input.split("@")[0], tool.args.to.upperAscii(), metadata.copy].join(" ")';
  expect(await messageOf(expression, request, [mask])).toBe('[EMAIL] [EMAIL] [EMAIL]');
});

test.each([1, 999])(
  'a copy of a finding is masked too, with the mask at %i',
  async (evaluationOrder) => {
    const mask = policy('mask', { check: { type: 'pii' }, action: 'mask', evaluationOrder });
    const request = { input: 'ann@example.com', metadata: { user: 'ann@example.com' } };
    expect(await messageOf('metadata.user.upperAscii()', request, [mask])).toBe('[EMAIL]');
  },
);

test('both names of the metadata of a notification are masked', async () => {
  const { send } = await dispatcherOf({
    says: { action: 'warn', messageExpression: 'metadata.to.split("@")[0]' },
    mask: { check: { type: 'pii', fields: ['metadata'] }, action: 'mask' },
  });
  expect((await send({ metadata: { to: 'ann@example.com' } })).violations[0].message).toBe(
    '[EMAIL]',
  );
});

test.each([
  ['cost', {}, 'type-mismatch'],
  ['"Said: " + output', { phase: 'post' }, 'invalid-expression'],
  ['variables.said', { phase: 'post' }, 'invalid-expression'],
  ['string(response.body)', { phase: 'post', appliesTo: ['gateway'] }, 'invalid-expression'],
])('%s is an error', async (expression, fields, code) => {
  const said = expression.startsWith('variables')
    ? [variable('said', { expression: 'output' })]
    : [];
  expect(await diagnosticsOf([saying(expression, fields), ...said])).toMatchObject([
    { code, severity: 'error' },
  ]);
});

test.each(['100% of {{ cost }} by {{agentId}}', `100% of $\{cost} by $\{agentId}`])(
  'the warning of %s gives an expression that works',
  async (message) => {
    const [{ code, help }] = await diagnosticsOf([policy('a', { message })]);
    expect(code).toBe('placeholder-in-message');
    const [, expression] = /messageExpression: '(.*)'$/.exec(help);
    expect(await messageOf(expression, { cost: 2.5, agentId: 'bot' })).toBe('100% of 2.5 by bot');
  },
);
