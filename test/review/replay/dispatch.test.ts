import { expect, test } from 'vitest';
import { replayableRequestOf } from '../../../src/review/replay/audit-records.ts';
import { DecisionComparer } from '../../../src/review/replay/comparison.ts';
import { measureImpact } from '../../../src/review/replay/impact.ts';
import { RedactionChecker } from '../../../src/review/replay/redacted-request.ts';
import { runTests } from '../../../src/review/tests/run-tests.ts';
import {
  dispatchPolicies,
  dispatchRequest,
  document,
  LOG_PROVIDERS,
} from '../../support/dispatch.ts';
import { compiledProject, policyTest } from '../../support/project.ts';

async function projectOf(policies, ...others) {
  const documents = [...LOG_PROVIDERS, ...dispatchPolicies(policies), ...others];
  return compiledProject(documents);
}

const moved = (provider) => ({
  when: 'action.type == "move"',
  action: { type: 'reroute', provider },
});
const quota = (limit) => document('Quota', 'plan', { tenant: 'acme', limit, window: 'month' });

test('a policy test expects the outcome and the rendered payload', async () => {
  const step = (fields, wanted) => ({ request: dispatchRequest(fields), expect: wanted });
  const steps = [
    step({ template: 'loud' }, { outcome: 'executed', policy: null, payload: { body: 'HELLO' } }),
    step({ actionType: 'move' }, { outcome: 'rerouted', policy: 'moved', provider: 'sms' }),
  ];
  const { cases, coverage } = await runTests(
    await projectOf(
      { moved: moved('sms') },
      document('Template', 'loud', { payload: { body: '{{ payload.body | upcase }}' } }),
      policyTest('all', [
        { name: 'right', entry: 'dispatch', steps },
        { name: 'wrong', entry: 'dispatch', ...step({}, { outcome: 'grouped' }) },
        { name: 'refused', entry: 'dispatch', ...step({ provider: 'fax' }, { policy: null }) },
      ]),
    ),
  );
  expect(cases.map(({ failure }) => failure?.messages)).toEqual([
    undefined,
    ['outcome: expected "grouped", got "executed"'],
    [expect.stringContaining('no provider named "fax"')],
  ]);
  expect(coverage.percent).toBe(100);
});

const guard = { when: 'action.provider == "sms"', evaluationOrder: 50 };

test('replay of plain requests names what changes an outcome or a destination', async () => {
  const rest = { action: 'allow', evaluationOrder: 99 };
  const base = await projectOf({ moved: moved('sms'), rest });
  const head = await projectOf({ moved: moved('review'), guard, rest }, quota(2));
  const requests = [{ actionType: 'move', tenant: 'b' }, { provider: 'sms' }, {}, {}, {}];
  async function* chunks() {
    yield Buffer.from(requests.map((one) => JSON.stringify(dispatchRequest(one))).join('\n'));
  }
  const { flips } = await measureImpact({ base, head, replay: { name: 'x', chunks: chunks() } });
  expect(flips.map(({ from, to, policies }) => [from, to, ...policies])).toEqual([
    ['rerouted', 'rerouted', 'moved'],
    ['executed', 'suppressed', 'guard'],
    ['executed', 'quota_exceeded', 'plan'],
  ]);
});

test('tests and replay see a delay, and a change of its length', async () => {
  const later = (length) => ({ later: { action: { type: 'delay', for: length } } });
  const wanted = { outcome: 'delayed', delayedUntil: '2026-01-01T02:00:00+01:00' };
  const cases = [{ name: 'a', entry: 'dispatch', request: dispatchRequest(), expect: wanted }];
  const [none, hour, day] = await Promise.all(
    [{}, later('1h'), later('1d')].map((one) => projectOf(one, policyTest('all', cases))),
  );
  expect((await runTests(hour)).cases[0].failure).toBeUndefined();
  expect((await runTests(day)).cases[0].failure.messages).toEqual([
    'delayedUntil: expected "2026-01-01T01:00:00.000Z", got "2026-01-02T00:00:00.000Z"',
  ]);
  for (const [base, from] of [
    [none, 'executed'],
    [hour, 'delayed'],
  ]) {
    const { flips } = await measureImpact({ base, head: day });
    expect(flips).toMatchObject([{ from, to: 'delayed', policies: ['later'] }]);
  }
});

test('a record is replayed unless a policy reads what was redacted', async () => {
  const when =
    'has(action.payload.body) && action.payload.body != "" && action.attachments.exists(a, a.sizeBytes == 7)';
  const { snapshot } = await projectOf({ files: { when } });
  const file = { id: 'a', name: 'a', filename: 'a', contentType: 'text/plain', sizeBytes: 7 };
  const request = dispatchRequest({ payload: { body: 'x', ssn: 'x' }, attachments: [file] });
  const hiding = (field) =>
    replayableRequestOf(
      {
        action: 'decision.dispatch',
        payload: { request, redacted: [`request.payload.${field}`], timeMs: 0 },
      },
      new RedactionChecker(snapshot.content.policies),
    );
  expect(hiding('body')).toBe('redacted');
  const comparison = await DecisionComparer.create(undefined, snapshot);
  expect(await comparison.compare(hiding('ssn'))).toMatchObject({ to: 'suppressed' });
});
