import { expect, test } from 'vitest';
import { slackWebhook } from '../../support/chat.ts';
import { document } from '../../support/dispatch.ts';
import { startLoopback } from '../../support/loopback.ts';
import {
  STARTS_MAIN,
  sendTo,
  startHook,
  startWithManualClock,
  workflow,
} from '../../support/workflows.ts';

const forType = (type, action) => ({ [type]: { when: `action.type == "${type}"`, action } });
const GROUP = { type: 'group', by: ['action.tenant'], wait: '1s' };

test("a dispatch, a step, a group's member and its template are escaped again for a fallback", async () => {
  const slack = await startLoopback((response) => slackWebhook.refuse(response, 503, 'down'));
  const spare = await startHook();
  const circuitBreaker = { failures: 1, recovery: '1s', fallback: 'hook' };
  const step = { name: 'tell', provider: 'chat', payload: { text: '{{ origin.payload.team }}' } };
  const policies = {
    ...forType('step', STARTS_MAIN.start.action),
    ...forType('member', GROUP),
    ...forType('digest', { ...GROUP, template: 'own' }),
  };
  const node = await startWithManualClock(policies, [
    spare.provider,
    document('Provider', 'chat', { type: 'slack', url: slack.url, circuitBreaker }),
    document('Template', 'own', { payload: { text: '{{ payload.team }} via {{ provider }}' } }),
    workflow('main', [step]),
  ]);
  for (const [actionType, template] of [
    ['plain', 'own'],
    ['step'],
    ['member', 'own'],
    ['digest'],
  ]) {
    await sendTo(node, { provider: 'chat', actionType, template, payload: { team: 'R&D' } });
    for (const ms of [0, 1000, 1000]) await node.pass(ms);
  }
  const textsOf = (payloads) => payloads.map(({ text }) => text);
  const [own, other] = ['R&amp;D via chat', 'R&D via hook'];
  expect(textsOf(slack.requests.map(slackWebhook.read))).toEqual([own, 'R&amp;D', own, own]);
  expect(textsOf(spare.payloads())).toEqual([other, 'R&D', other, other]);
});
