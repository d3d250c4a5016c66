import { expect, test } from 'vitest';
import { moderationOf } from '../../src/engine/moderation/run.ts';
import { engineOf, policiesIn } from '../support/engine.ts';
import { policy } from '../support/project.ts';

const ticket = policy('ticket', {
  when: 'metadata.ticket.startsWith("OPS-")',
  action: 'warn',
  failureMode: 'fail_open',
});
const guard = (fields) =>
  policy('guard', { prerequisites: ['ticket'], failureMode: 'fail_closed', ...fields });
const FAULTING = { metadata: { ticket: 7 } };

test.each(['all_passed', 'any_violated'])(
  'a block that fails closed runs when %s is undecided',
  async (chainTrigger) => {
    const decision = (await engineOf([ticket, guard({ chainTrigger })])).enforce(FAULTING);
    expect([decision.decision, policiesIn(decision.faults), decision.skippedByChain]).toEqual([
      'block',
      ['ticket'],
      [],
    ]);
  },
);

test.each([
  ['fails open', { failureMode: 'fail_open' }],
  ['would allow', { action: 'allow' }],
  ['has another prerequisite that decides it', { prerequisites: ['ticket', 'always'] }],
])('a policy that %s is skipped', async (_, fields) => {
  const engine = await engineOf([
    ticket,
    policy('always', { when: 'cost == 0', action: 'warn' }),
    guard(fields),
  ]);
  expect(policiesIn(engine.enforce(FAULTING).skippedByChain)).toEqual(['guard']);
});

test('the doubt passes through a skipped policy, also between the steps of a moderation', async () => {
  const appliesTo = ['enforce', 'moderate'];
  const between = policy('between', {
    prerequisites: ['ticket'],
    when: 'cost > 1',
    action: 'warn',
  });
  const documents = [ticket, between, guard({ prerequisites: ['between'] })];
  const engine = await engineOf(documents.map((one) => ({ ...one, appliesTo })));
  expect(engine.enforce(FAULTING).decision).toBe('block');
  const run = await engine.moderator.runOffline({
    content: '',
    policies: ['ticket', 'between', 'guard'],
    ...FAULTING,
  });
  expect(moderationOf(run).result).toBe('failure');
});

test('a policy that runs in doubt does not short-circuit a later block', async () => {
  const engine = await engineOf([
    ticket,
    guard({ action: 'warn', shortCircuit: true }),
    policy('last', { evaluationOrder: 999 }),
  ]);
  expect(engine.enforce({ metadata: { ticket: 'other' } }).decision).toBe('warn');
  expect(engine.enforce(FAULTING).decision).toBe('block');
});
