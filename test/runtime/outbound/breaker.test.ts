import { expect, test } from 'vitest';
import { Breaker } from '../../../src/runtime/outbound/breaker.ts';

function setUp() {
  const time = { ms: 0 };
  const breaker = new Breaker(() => time.ms);
  const admit = () => breaker.admit({ failures: 2, successes: 2, recoveryMs: 1000 });
  const after = (...outcomes) => {
    for (const outcome of outcomes) admit()(outcome);
    return breaker.state;
  };
  return { time, breaker, admit, after };
}

test('opens on failures in a row, and closes on good probes in a row', () => {
  const { time, admit, after } = setUp();
  expect(after('failure', 'success', 'failure', 'neutral')).toBe('closed');
  expect(after('failure')).toBe('open');
  time.ms = 999;
  expect(admit()).toBeUndefined();
  time.ms = 1000;
  expect(after('success', 'failure')).toBe('open');
  time.ms = 2000;
  expect(after('success', 'neutral')).toBe('half_open');
  expect(after('success')).toBe('closed');
});

test('one probe goes at a time, and a call from before it opened changes nothing', () => {
  const { time, breaker, admit, after } = setUp();
  const late = admit();
  after('failure', 'failure');
  time.ms = 1000;
  const probe = admit();
  late('failure');
  expect([breaker.state, admit()]).toEqual(['half_open', undefined]);
  probe('success');
  expect(admit()).toBeDefined();
});
