import { appendFileSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { createAlertLogger } from '../../src/alert-logger/index.ts';
import { openLogger, recorder } from '../support/alert-logger.ts';
import { answering, START, startService } from '../support/delivery.ts';
import { LOOPBACK, sendJson } from '../support/loopback.ts';
import { scratchFolder } from '../support/project.ts';

const DROPPED = 'The alert logger dropped alerts';
const fail = () => {
  throw new Error('no');
};

async function recording(options = {}) {
  const out = recorder();
  return { out, logger: await openLogger({ adapters: [out], ...options }) };
}

test('a storm gives an onset, a ramp, digests and one resolution with the total', async () => {
  let now = START;
  const { out, logger } = await recording({ clock: () => now, service: 'shop' });
  for (let id = 0; id < 1000; id++, now += 2000) logger.error('Failed', `order ${id} is lost`);
  now += 120_000;
  await logger.flush({ timeoutMs: 20_000 });
  const phases = out.notices.map(({ phase }) => phase).join(' ');
  expect(phases).toMatch(/^onset (ramp )+(sustained )+resolution$/);
  expect(out.notices.at(-1)).toMatchObject({ count: 1000, service: 'shop' });
});

test('levels and tuning follow the environment', async () => {
  const aggregation = { environments: { dev: { levels: ['warning'] } } };
  const { out, logger } = await recording({ environment: 'dev', aggregation });
  logger.info('a');
  logger.warn('b', { tags: ['billing'] });
  logger.error('c');
  await logger.flush();
  expect(out.notices).toMatchObject([{ level: 'warning', message: '', tags: ['billing'] }]);
});

test('each destination gets only its levels, from onset to resolution', async () => {
  let now = START;
  const [pager, all] = [{ ...recorder('pager'), levels: ['critical'] }, recorder('all')];
  const hook = await startService(answering(200));
  const logger = await openLogger({
    adapters: [pager, all],
    providers: [{ name: 'hook', type: 'webhook', url: hook.url, levels: ['warning'] }],
    allowNet: LOOPBACK,
    clock: () => now,
  });
  logger.info('Deployed');
  logger.warn('Slow');
  logger.critical('Down');
  now += 120_000;
  await logger.flush({ timeoutMs: 20_000 });
  expect(pager.notices).toMatchObject([
    { title: 'Down', level: 'critical', phase: 'onset' },
    { title: 'Down', phase: 'resolution' },
  ]);
  expect(hook.requests.map(({ text }) => /Deployed|Slow|Down/.exec(text)[0])).toEqual([
    'Slow',
    'Slow',
  ]);
  expect(all.notices).toHaveLength(6);
  expect(logger.problems).toEqual([]);
});

test('with resolveOneOffs off, a one-off is resolved only where that closes an incident', async () => {
  let now = START;
  const [chat, tickets] = [recorder('chat'), { ...recorder('tickets'), closesIncidents: true }];
  const pager = await startService((reply) => sendJson(reply, { status: 'success' }, 202));
  const logger = await openLogger({
    adapters: [chat, tickets],
    providers: [
      { name: 'pager', type: 'pagerduty', routingKey: { secret: 'KEY' }, baseUrl: pager.url },
    ],
    secrets: { KEY: 'a'.repeat(32) },
    allowNet: LOOPBACK,
    aggregation: { resolveOneOffs: false },
    clock: () => now,
  });
  for (const title of ['Once', 'Twice', 'Twice']) logger.error(title);
  now += 120_000;
  await logger.flush({ timeoutMs: 20_000 });
  const resolvedAt = ({ notices }) =>
    notices.filter(({ phase }) => phase === 'resolution').map(({ title }) => title);
  expect([chat, tickets].map(resolvedAt)).toEqual([['Twice'], ['Once', 'Twice']]);
  expect(
    pager.requests.filter(({ text }) => JSON.parse(text).event_action === 'resolve'),
  ).toHaveLength(2);
});

test('a destination that gets no warnings is told of its drops at a level that it gets', async () => {
  const pager = { ...recorder(), levels: ['critical'] };
  const logger = await openLogger({ adapters: [pager], bufferSize: 1 });
  logger.error('a');
  logger.error('b');
  logger.info('c');
  expect(await logger.flush()).toEqual({ buffered: 0, dropped: 1 });
  expect(pager.notices).toMatchObject([{ title: 'b' }, { title: DROPPED, level: 'critical' }]);
});

test('a provider needs a recipient only for its levels', async () => {
  const mail = { name: 'mail', type: 'email', from: 'a@example.com', smtp: { host: '127.0.0.1' } };
  const routes = { levels: { critical: ['b@example.com'] } };
  await expect(openLogger({ providers: [{ ...mail, routes }] })).rejects.toThrow('needs to');
  const logger = await openLogger({ providers: [{ ...mail, routes, levels: ['critical'] }] });
  expect(logger.problems).toEqual([]);
});

test('an unknown option of an adapter or a call is reported once, and stops nothing', async () => {
  class Pager {
    name = 'pager';
    calls = 0;
    minLevel = 'critical';
    send() {}
  }
  const out = { ...recorder(), level: ['critical'], colour: true };
  const logger = await openLogger({ adapters: [out, new Pager()] });
  for (const title of ['a', 'b']) logger.error(title, 'why', { feilds: { order: 17 } });
  await logger.flush({ timeout: 1 });
  expect(out.titles()).toEqual(['a', 'b']);
  expect(logger.problems).toEqual([
    'ignored unknown option "level" of adapter recorder (did you mean "levels"?)',
    expect.stringContaining('"colour" of adapter recorder (use name, send, levels'),
    expect.stringContaining('"minLevel" of adapter pager'),
    'ignored unknown option "feilds" of an alert (did you mean "fields"?)',
    'ignored unknown option "timeout" of flush or close (did you mean "timeoutMs"?)',
  ]);
});

test('an adapter that filters by levels of its own still works', async () => {
  const [own, none] = [
    { ...recorder('own'), levels: new Set(['error']) },
    { ...recorder('none'), levels: null },
  ];
  const logger = await openLogger({ adapters: [own, none] });
  logger.info('Deployed');
  await logger.flush();
  expect([own.titles(), none.titles()]).toEqual([['Deployed'], ['Deployed']]);
  expect(logger.problems).toEqual(['ignored levels of adapter own, which is not a list']);
});

test('a provider sends natively, by route, and is not held up by another', async () => {
  const [usual, billing] = [
    await startService(fail),
    await startService((reply) => reply.end('ok')),
  ];
  const down = await startService(answering(503));
  const routes = { tags: { billing: { secret: 'BILLING' } } };
  const logger = await openLogger({
    providers: [
      { name: 'chat', type: 'slack', url: { secret: 'USUAL' }, routes },
      { name: 'hook', type: 'webhook', url: down.url },
    ],
    secrets: { USUAL: usual.url, BILLING: billing.url },
    allowNet: LOOPBACK,
    environment: 'production',
  });
  logger.error('Charge failed', new Error('declined'), { tags: ['billing'] });
  expect(await logger.flush({ timeoutMs: 20_000 })).toEqual({ buffered: 1, dropped: 0 });
  expect(billing.requests[0].text).toMatch(/\[PROD\].*Charge failed/);
  down.handle = answering(200);
  expect(await logger.flush({ timeoutMs: 20_000 })).toEqual({ buffered: 0, dropped: 0 });
  expect(billing.requests).toHaveLength(1);
  expect(down.keys().at(-1)).toBe(down.keys()[0]);
});

describe('set-up', () => {
  const log = { name: 'out', type: 'log' };
  const slack = (url) => ({ providers: [{ name: 'chat', type: 'slack', url }] });
  test.each([
    [undefined, 'give the url of a node, or providers or adapters'],
    [{ url: 'node:8080' }, 'url must be an http or https address'],
    [{ url: 'http://127.0.0.1', providers: [log] }, 'providers cannot be used with url'],
    [{ providers: [log], apiKey: 'k' }, 'apiKey needs url'],
    [{ providers: [log], bufferSise: 1 }, 'did you mean "bufferSize"?'],
    [{ providers: [log], bufferSize: 0 }, 'bufferSize must be a whole number'],
    [{ adapters: [{ name: 'mine' }] }, 'adapters must be a list of {name, send}'],
    [{ providers: [log], adapters: [recorder('out')] }, 'two destinations are named "out"'],
    [{ providers: [{ ...log, type: 'slak' }] }, /providers\[0\]\.type: .*"slack"/],
    [{ providers: [{ ...log, retry: {} }] }, 'providers[0].retry works only on a node'],
    [{ providers: [log], aggregation: { resolveAfter: '1ms' } }, 'aggregation.resolveAfter: '],
    [{ providers: [log], allowNet: ['lan'] }, 'allowNet cannot be "lan"'],
    [{ providers: [log], resolveOneOffs: false }, 'resolveOneOffs belongs in aggregation'],
    [{ providers: [{ ...log, levels: ['error'] }] }, 'providers[0].levels cannot have "error"'],
    [{ adapters: [{ ...recorder(), levels: 'info' }] }, 'adapters[0].levels must be a list'],
    [{ providers: [{ ...log, level: [] }] }, 'providers[0].level: unknown field'],
    [{ providers: [{ ...log, rateLimit: { limt: 1 } }] }, 'providers[0].rateLimit.limt: unknown'],
    [{ adapters: [recorder()], allowNet: ['lan'] }, 'allowNet cannot be "lan"'],
    [{ adapters: [recorder()], aggregation: { staleAfter: '1h' } }, 'works only on a node'],
    [
      { adapters: [recorder()], aggregation: { environments: { dev: { level: [] } } } },
      'aggregation.environments.dev.level: unknown field "level" (did you mean "levels"?)',
    ],
    [
      { adapters: [recorder()], aggregation: { normalizers: [{ pattern: '(' }] } },
      'aggregation.normalizers[0].pattern: invalid RE2 pattern',
    ],
    [slack({ secret: 'CHAT' }), /CHAT is missing.*not in the secrets option/],
    [
      { providers: [{ name: 'pager', type: 'pagerduty', routingKey: 'hush' }] },
      /^(?!.*hush).*its value in the secrets option/,
    ],
  ])('refuses %j', (options, message) =>
    expect(createAlertLogger(options)).rejects.toThrow(message),
  );
});

describe('what callers pass', () => {
  test('awkward values become text', async () => {
    const { out, logger } = await recording({ context: fail });
    const cycle = { n: 1n };
    cycle.self = cycle;
    const trap = Object.defineProperty({ fine: 1 }, 'bad', { enumerable: true, get: fail });
    const { proxy, revoke } = Proxy.revocable({}, {});
    revoke();
    const error = new Error('outer', { cause: new Error('inner') });
    error.cause.cause = error;
    const fields = { cycle, trap, proxy, big: 2n, map: new Map([['a', 1]]), absent: undefined };
    logger.error('Odd', error, { fields, tags: ['a', '', null, 7] });
    logger.error(proxy, proxy, proxy);
    logger.error('Wide', new Array(2 ** 31), { fields: trap, tags: proxy });
    expect(await logger.flush(proxy)).toEqual({ buffered: 0, dropped: 0 });
    expect(out.titles()).toEqual(['Odd', '[unreadable]', 'Wide']);
    expect(out.notices[0].fields).toEqual({
      cycle: '{"n":"1","self":"[repeated]"}',
      trap: '{"fine":1,"bad":"[unreadable]"}',
      proxy: '[unreadable]',
      big: '2',
      map: '[["a",1]]',
    });
    expect(out.notices[0].tags).toEqual(['a', '7']);
    expect(out.notices[0].stack).toMatch(/^Error: outer\n[\s\S]*\nCaused by: Error: inner\n/);
  });

  test('no value makes it throw or drop the alert', async () => {
    const { logger } = await recording();
    const all = { withBigInt: true, withMap: true, withDate: true, withNullPrototype: true };
    const value = fc.anything({ ...all, withTypedArray: true, withBoxedValues: true });
    for (const [title, error, fields, tags] of fc.sample(fc.tuple(value, value, value, value), {
      seed: 1,
      numRuns: 60,
    })) {
      logger.error(title, error, { fields, tags });
    }
    expect(logger.status().dropped).toBe(0);
  });

  test('a problem handler may throw, and cannot start a loop by logging', async () => {
    const onProblem = (text) => fail(logger.error(text));
    const { logger } = await recording({ bufferSize: 1, onProblem });
    logger.error('a');
    logger.error('b');
    await logger.close();
    logger.error('late');
    expect(logger.status().dropped).toBe(2);
  });
});

describe('an outage', () => {
  test('ends by itself, no sooner than the service asked', async () => {
    const { out, logger } = await recording({ clock: () => Date.now() });
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers());
    out.failure = Object.assign(new Error('slow down'), { retryAfterMs: 30_000 });
    logger.error('a');
    await vi.advanceTimersByTimeAsync(10);
    out.failure = undefined;
    void logger.flush();
    await vi.advanceTimersByTimeAsync(29_000);
    expect(out.titles()).toEqual([]);
    await vi.advanceTimersByTimeAsync(2000);
    expect(out.titles()).toEqual(['a']);
    expect(logger.problems).toEqual([
      'adapter recorder failed, so alerts wait: slow down',
      'adapter recorder answers again',
    ]);
  });

  test('an adapter that never answers is given up on and tried again', async () => {
    const send = vi.fn().mockReturnValueOnce(new Promise(() => {}));
    const logger = await openLogger({ adapters: [{ name: 'stuck', send }] });
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers());
    logger.error('a');
    await vi.advanceTimersByTimeAsync(32_000);
    expect(send.mock.calls.map(([, { signal }]) => signal.aborted)).toEqual([true, false]);
    expect(logger.status().buffered).toBe(0);
  });

  test('a destination that refuses everything is not called for ever', async () => {
    const { out, logger } = await recording();
    out.failure = Object.assign(new Error('no'), { retryable: false });
    logger.error('a');
    expect(await logger.flush()).toEqual({ buffered: 0, dropped: 1 });
  });
});

describe('the buffer on disk', () => {
  const fileIn = (folder) => join(folder, 'adapter-recorder.jsonl');

  test('survives a torn write, keeps the count of drops, and repeats nothing', async () => {
    const bufferDir = scratchFolder();
    const first = await recording({ bufferDir, bufferSize: 2 });
    first.out.failure = new Error('down');
    for (const title of ['a', 'b', 'c']) first.logger.error(title);
    await first.logger.close();
    expect(statSync(fileIn(bufferDir)).mode & 0o077).toBe(0);
    appendFileSync(fileIn(bufferDir), '{"add":{"id":"x","ki');

    const second = await recording({ bufferDir });
    await second.logger.close();
    expect(second.out.titles()).toEqual(['b', 'c', DROPPED]);
    expect(second.out.notices[2].fields).toEqual({ dropped: '2' });
    expect((await recording({ bufferDir })).logger.status().buffered).toBe(0);
  });

  test('of a newer version is refused and left as it is', async () => {
    const bufferDir = scratchFolder();
    const text = '{"format":"bylaw.alert-buffer/v2"}\n';
    writeFileSync(fileIn(bufferDir), text);
    await expect(recording({ bufferDir })).rejects.toThrow('its format is bylaw.alert-buffer/v2');
    expect(readFileSync(fileIn(bufferDir), 'utf8')).toBe(text);
  });

  test('that cannot be written leaves alerts in memory', async () => {
    const bufferDir = join(scratchFolder(), 'buffer');
    const { out, logger } = await recording({ bufferDir });
    rmSync(bufferDir, { recursive: true });
    logger.error('a');
    await logger.flush();
    expect(out.titles()).toEqual(['a']);
    expect(logger.problems).toEqual([expect.stringContaining('alerts wait in memory only')]);
  });
});
