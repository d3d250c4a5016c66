import { expect, test } from 'vitest';
import { dispatcherOf, document } from '../../support/dispatch.ts';

const delay = (options, fields = {}) => ({ action: { type: 'delay', ...options }, ...fields });
const at = (time) => ({ timeMs: Date.parse(time) });

test.each([
  ['07:00', 'Europe/Berlin', '2027-01-04T22:59:30Z', '2027-01-05T06:00:00Z'],
  ['07:00', 'Europe/Berlin', '2027-01-05T05:59:59.999Z', '2027-01-05T06:00:00Z'],
  ['07:00', 'Europe/Berlin', '2027-01-05T06:00:00Z', '2027-01-06T06:00:00Z'],
  ['00:00', 'Asia/Kathmandu', '2027-01-05T00:00:00Z', '2027-01-05T18:15:00Z'],
  // The night is an hour shorter, and then an hour longer.
  ['07:00', 'Europe/Berlin', '2027-03-27T22:00:00Z', '2027-03-28T05:00:00Z'],
  ['07:00', 'Europe/Berlin', '2027-10-30T21:00:00Z', '2027-10-31T06:00:00Z'],
  // The clocks jump from 02:00 to 03:00.
  ['02:00', 'America/New_York', '2027-03-14T04:00:00Z', '2027-03-14T07:00:00Z'],
  ['02:30', 'America/New_York', '2027-03-14T04:00:00Z', '2027-03-14T07:00:00Z'],
  ['00:00', 'America/Santiago', '2026-09-05T20:00:00Z', '2026-09-06T04:00:00Z'],
  // They show 01:30 twice.
  ['01:30', 'America/New_York', '2027-11-07T04:00:00Z', '2027-11-07T05:30:00Z'],
  ['01:30', 'America/New_York', '2027-11-07T05:45:00Z', '2027-11-07T06:30:00Z'],
  ['01:30', 'America/New_York', '2027-11-07T06:10:00Z', '2027-11-07T06:30:00Z'],
  ['02:00', 'America/New_York', '2027-11-07T05:45:00Z', '2027-11-07T07:00:00Z'],
])('until %s in %s, from %s, is %s', async (until, timezone, now, expected) => {
  const { send } = await dispatcherOf({ later: delay({ until, timezone }) });
  expect((await send({}, at(now))).delayedUntil).toBe(new Date(expected).toISOString());
});

test('the longest delay holds, and the policies after it still decide', async () => {
  const is = (type) => ({ when: `action.type == "${type}"` });
  const { send, engine } = await dispatcherOf(
    {
      long: delay({ for: '1h' }),
      short: delay({ for: '1m' }),
      tried: delay({ for: '1d' }, { mode: 'shadow' }),
      moved: { ...is('move'), action: { type: 'reroute', provider: 'sms' } },
      asked: { ...is('ask'), action: 'require_approval' },
      refused: { ...is('refuse'), action: 'block' },
    },
    [document('Silence', 'hush', { ...is('hush'), until: '2030-01-01T00:00:00Z' })],
  );
  const rulings = [];
  for (const actionType of ['send', 'move', 'ask', 'refuse', 'hush']) {
    const ruling = await send({ actionType }, at('2027-01-04T00:00:00Z'));
    rulings.push([ruling.outcome, ruling.policy, ruling.provider, ruling.delayedUntil]);
  }
  const until = '2027-01-04T01:00:00.000Z';
  expect(rulings).toEqual([
    ['delayed', 'long', 'email', until],
    ['delayed', 'long', 'sms', until],
    ['pending_approval', 'asked', 'email', until],
    ['suppressed', 'refused', 'email', undefined],
    ['silenced', null, 'email', undefined],
  ]);
  expect(engine.snapshot.content.format).toBe(4);
});
