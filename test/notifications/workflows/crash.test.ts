import { expect, test } from 'vitest';
import { PayloadCipher } from '../../../src/runtime/outbound/payload-cipher.ts';
import { bytesIn } from '../../support/audit.ts';
import { dispatchPolicies, document } from '../../support/dispatch.ts';
import { sendJson, startLoopback } from '../../support/loopback.ts';
import { eventually, startNode } from '../../support/node.ts';
import { scratchFolder, settings, writeProject } from '../../support/project.ts';
import { CALLING_OUT, httpValidator } from '../../support/validators.ts';
import {
  runOf,
  sendTo,
  startHook,
  startWithManualClock,
  step,
  workflow,
} from '../../support/workflows.ts';

const never = () => new Promise(() => {});
const sends = (name) => step(name, { payload: { step: name, who: '{{ origin.payload.who }}' } });

const POLICIES = {
  judged: {
    when: 'has(action.payload.group) && action.payload.who == "rechecked"',
    check: { type: 'validator', validator: 'judge' },
    failureMode: 'fail_closed',
  },
  batch: {
    when: 'action.type == "member"',
    action: { type: 'group', by: ['action.payload.who'], wait: '1m', maxSize: 2 },
  },
  start: { action: { type: 'workflow', workflow: 'main' } },
};
const WORKFLOWS = [
  workflow('main', [sends('first'), { name: 'sub', workflow: 'inner' }, sends('last')]),
  workflow('inner', [sends('inner')]),
  settings({ audit: { storePayload: false } }),
];

test('after kill -9 at any point, a node without the workflow or its provider finishes all', async () => {
  const hook = await startHook({ timeout: '2m' });
  const judge = await startLoopback(never);
  // Each run stops at the step that it is named for.
  hook.answer = ({ step, who }) => {
    if (who === step || who === 'sending') return never();
    return who === 'retrying' ? 503 : 200;
  };
  const validator = httpValidator('judge', judge.url, { timeout: '1m' });
  const cwd = writeProject([...dispatchPolicies(POLICIES), ...WORKFLOWS, hook.provider, validator]);
  const dataFolder = scratchFolder();
  const env = { ...CALLING_OUT.environment, BYLAW_ENCRYPTION_KEY: 'ab'.repeat(32) };
  const args = ['--dev', '--allow-net', '127.0.0.1', '--data', dataFolder];
  const doomed = await startNode(args, { cwd, env });
  const send = (who, actionType = 'run') =>
    sendTo(doomed, { actionType, payload: { who, note: 'in confidence' } });

  const runs = [];
  for (const who of ['first', 'inner', 'last', 'retrying']) runs.push(await send(who));
  for (const who of ['collecting', 'rechecked', 'rechecked', 'sending', 'sending']) {
    await send(who, 'member');
  }
  const stuck = () => hook.payloads().filter(({ who, step = 'sending' }) => who === step);
  await eventually(() => [stuck().length, judge.requests.length]).toEqual([4, 1]);
  runs.push(await send('acknowledged'));
  await doomed.kill();
  expect(bytesIn(dataFolder).includes('in confidence')).toBe(false);

  hook.answer = () => 200;
  judge.handle = (response) => sendJson(response, {}, 400);
  const heir = await startWithManualClock({}, [document('Provider', 'other', { type: 'log' })], {
    dataFolder,
    environment: env,
    cipher: new PayloadCipher(env),
  });
  await heir.pass(120_000);
  // A recheck that faults is made again.
  expect((await heir.get('/v1/groups?status=closing')).body.items).toHaveLength(1);
  judge.handle = (response) => sendJson(response, { decision: 'allow' });
  await heir.pass(60_000);

  for (const run of runs) expect((await runOf(heir, run)).status).toBe('completed');
  const keysOf = {};
  for (const [at, { who, step, group }] of hook.payloads().entries()) {
    const name = `${who} ${step ?? group.count}`;
    keysOf[name] = [...(keysOf[name] ?? []), hook.keys()[at]];
  }
  expect(Object.keys(keysOf)).toHaveLength(5 * 3 + 3);
  expect(new Set(hook.keys()).size).toBe(5 * 3 + 3);
  for (const name of ['first first', 'inner inner', 'last last', 'sending 2']) {
    expect(keysOf[name], name).toEqual([keysOf[name][0], keysOf[name][0]]);
  }
  for (const name of ['inner first', 'last first', 'last inner', 'collecting 1', 'rechecked 2']) {
    expect(keysOf[name], name).toHaveLength(1);
  }
});
