import { expect, test } from 'vitest';
import { engineOf, policiesIn } from '../support/engine.ts';
import { policy } from '../support/project.ts';

const pairs = (at, fields) =>
  policy(`pairs-${String(at).padStart(2, '0')}`, {
    when: `metadata.items.exists(a, metadata.items.exists(b, a == b && b == -${at + 1}))`,
    failureMode: 'fail_open',
    ...fields,
  });
const padded = (length) => ({ metadata: { items: Array.from({ length }, (_, at) => at) } });
const OUT_OF_BUDGET = { failureMode: 'fail_closed', error: expect.stringContaining('cost limit') };

test('policies that each fit share one budget, and its end blocks though they fail open', async () => {
  const engine = await engineOf(Array.from({ length: 30 }, (_, at) => pairs(at)));
  expect(engine.enforce(padded(100))).toMatchObject({ decision: 'allow', faults: [] });
  const { decision, faults } = engine.enforce(padded(1000));
  expect([decision, faults]).toEqual(['block', [{ policy: 'pairs-02', ...OUT_OF_BUDGET }]]);
});

test("another operand's fault does not hide the end of the budget", async () => {
  const when = `metadata.absent || ${pairs(0).when}`;
  const engine = await engineOf([pairs(0, { when })]);
  expect(engine.enforce(padded(1500))).toMatchObject({
    decision: 'block',
    faults: [OUT_OF_BUDGET],
  });
});

test('shadow policies and messages cannot use up the budget of the decision', async () => {
  const engine = await engineOf([
    ...[0, 1, 2].map((at) => pairs(at, { mode: 'shadow' })),
    policy('pairs-03', { action: 'warn', messageExpression: `string(${pairs(3).when})` }),
    pairs(4),
  ]);
  const { decision, faults } = engine.enforce(padded(1000));
  expect([decision, policiesIn(faults)]).toEqual(['warn', ['pairs-02']]);
});

test('10,000 ordinary policies fit, on a prompt of 8 KB', async () => {
  const ordinary = (_, at) =>
    policy(`p${at}`, {
      when: `input.lowerAscii().contains("word ${at}.") || tools.exists(t, t.startsWith("x${at}"))`,
    });
  const engine = await engineOf(Array.from({ length: 10_000 }, ordinary));
  const request = { input: 'Plain text. '.repeat(680), tools: ['search', 'read', 'write'] };
  expect(engine.enforce(request)).toMatchObject({ decision: 'allow', faults: [] });
});
