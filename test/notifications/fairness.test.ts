import { describe, expect, test } from 'vitest';
import { LIMITS } from '../../src/model/limits.ts';
import { DATABASES, databaseUrlFor } from '../support/databases.ts';
import {
  answering,
  hook,
  notification,
  ONCE,
  provider,
  rule,
  START,
  startDispatching,
  startService,
} from '../support/delivery.ts';
import { scratchFolder } from '../support/project.ts';
import { fillWorkTable } from '../support/workflows.ts';

const [SECOND, MINUTE, HOUR] = [1000, 60_000, 3_600_000];

const textsOf = (service) => service.requests.map(({ text }) => /"text":"(\w+)"/.exec(text)?.[1]);
const say = (node, tenant, text, fields = {}) =>
  node.dispatch({ tenant, payload: { text }, ...fields });

describe.each(DATABASES)('on %s', (kind) => {
  const start = async (documents, options = {}) =>
    startDispatching(documents, { database: await databaseUrlFor(kind), ...options });

  test('a tenant that has opened 10,000 groups is refused, and the next is not', async () => {
    const node = await start([
      provider('out'),
      rule('a', { type: 'group', by: ['action.payload.text'] }),
    ]);
    await say(node, 'greedy', 'a');
    await fillWorkTable(node, 'message_groups', LIMITS.openGroups - 1);
    expect((await say(node, 'greedy', 'b')).outcome).toBe('grouped');
    expect((await say(node, 'greedy', 'c')).error.code).toBe('QUEUE_FULL');
    expect((await say(node, 'quiet', 'c')).outcome).toBe('grouped');
  });

  test("tenants share a provider's queue, and take turns at its rate limit", async () => {
    const service = await startService();
    const rateLimit = { limit: 1, window: '10m' };
    const node = await start([hook('out', service, { rateLimit })], {
      deliveryLimits: { queuedMessages: 12 },
    });
    for (let at = 0; at <= 12; at++) await say(node, 'greedy', 'greedy');
    expect((await say(node, 'greedy', 'more')).error.code).toBe('QUEUE_FULL');
    await node.pass(SECOND);
    const { delivery } = await say(node, 'quiet', 'quiet');
    expect(Date.parse(delivery.nextAttemptAt) - START).toBe(10 * MINUTE);
    await say(node, 'quiet', 'quiet');
    const sent = [];
    for (let at = 0; at < 14; at++) {
      await node.pass(10 * MINUTE);
      sent.push(service.requests.length);
    }
    // The rate is neither passed nor left unused.
    expect(sent).toEqual(sent.map((_, at) => at + 2));
    expect(
      textsOf(service)
        .slice(0, 5)
        .filter((text) => text === 'quiet'),
    ).toHaveLength(2);
  });

  test('many tenants with backlogs leave none of the rate unused, and get equal parts', async () => {
    const service = await startService();
    const node = await start([hook('out', service, { rateLimit: { limit: 2, window: '1s' } })]);
    for (const tenant of 'abcdef') for (let at = 0; at < 4; at++) await say(node, tenant, tenant);
    for (let at = 0; at < 12; at++) await node.pass(500);
    expect(textsOf(service).slice(2).sort().join('')).toBe('aabbccddeeff');
  });

  test('a backlog of hours goes on at once after the clock was two hours ahead', async () => {
    const service = await startService();
    const node = await start([hook('out', service, { rateLimit: { limit: 1, window: '20m' } })]);
    for (let at = 0; at < 15; at++) await say(node, 'acme', 'a');
    await node.pass(2 * HOUR);
    await node.pass(-2 * HOUR);
    // The node notices that the rate limit was counted in the future when it next asks.
    for (let at = 0; at < 3; at++) await node.pass(20 * MINUTE);
    expect(service.requests.length).toBeGreaterThanOrEqual(4);
  });

  test.each(['the same node', 'a restart'])(
    'after the clock was two hours ahead, work resumes with %s and nothing is sent twice',
    async (after) => {
      const [service, down] = [await startService(), await startService(answering(503))];
      const schedule = {
        apiVersion: 'bylaw/v1',
        kind: 'Schedule',
        name: 'tick',
        cron: '* * * * *',
        action: notification({ provider: 'console' }),
      };
      const documents = [
        hook('out', service, { rateLimit: { limit: 1, window: '2s' } }),
        hook('down', down, {
          retry: { firstDelay: '1s' },
          circuitBreaker: { failures: 1, recovery: '2s' },
        }),
        provider('console'),
        schedule,
        { ...ONCE, when: 'action.provider == "out"' },
      ];
      const options = {
        database: await databaseUrlFor(kind),
        dataFolder: scratchFolder(),
        time: { now: START },
      };
      let node = await startDispatching(documents, options);
      const pass = async (ms) => {
        options.time.now += ms;
        await node.services.schedules.poll();
        await node.pass();
      };
      await pass(0);
      await pass(2 * HOUR);
      for (const text of 'abc') await say(node, 'acme', text, { dedupKey: text });
      await say(node, 'acme', 'x', { provider: 'down' });
      expect([textsOf(service), down.requests.length]).toEqual([['a'], 1]);
      if (after === 'a restart') await node.services.stop();
      options.time.now = START + SECOND;
      if (after === 'a restart') node = await startDispatching(documents, options);
      await pass(0);
      await say(node, 'acme', 'd');
      for (let seconds = 0; seconds < 8; seconds++) await pass(SECOND);
      expect(textsOf(service).sort()).toEqual(['a', 'b', 'c', 'd']);
      expect(down.requests.length).toBeGreaterThan(1);
      const events = node.logged.map(({ event }) => event);
      expect(events).toContain(after === 'a restart' ? 'jobs_rescheduled' : 'clock_stepped');

      const ticks = node.lines().length;
      await pass(MINUTE);
      expect(node.lines()).toHaveLength(ticks + 1);
      const again = async () => (await say(node, 'acme', 'a', { dedupKey: 'a' })).outcome;
      expect(await again()).toBe('deduplicated');
      await pass(6 * MINUTE);
      expect(await again()).toBe('executed');
      // The tick that was sent early comes round.
      const before = node.lines().length;
      await pass(START + 2 * HOUR - options.time.now);
      expect(node.lines()).toHaveLength(before);
    },
  );
});
