import { Writable } from 'node:stream';
import { expect, test, vi } from 'vitest';
import { consoleAdapter } from '../../src/alert-logger/index.ts';
import { openLogger } from '../support/alert-logger.ts';

const START = Date.parse('2026-03-02T09:00:00Z');

/** What the adapter prints for the alerts of `log`, until they resolve. */
async function printed(log, { isTTY = false, ...options } = {}) {
  let [text, now] = ['', START];
  const write = (chunk, _encoding, done) => {
    text += chunk;
    done();
  };
  const stream = Object.assign(new Writable({ write }), { isTTY });
  const adapters = [consoleAdapter({ stream, ...options })];
  const logger = await openLogger({
    adapters,
    service: 'shop',
    environment: 'production',
    clock: () => now,
  });
  log(logger);
  now += 120_000;
  await logger.flush();
  return text;
}

test('prints a headline, with the details below it', async () => {
  const error = { message: 'card declined', stack: 'Error: card declined\r\n    at charge' };
  const log = (logger) => {
    logger.info('Deployed');
    logger.error('Charge failed', error, { fields: { order: 17 }, tags: ['billing'] });
  };
  expect(await printed(log, { levels: ['critical'] })).toBe(`\
2026-03-02T09:00:00.000Z [PROD] CRITICAL: Charge failed
  card declined
  service: shop
  tags: billing
  order: 17
  Error: card declined
      at charge
2026-03-02T09:02:00.000Z [PROD] RESOLVED: Charge failed
  1 occurrence in total, lasting under a second.
  card declined
  service: shop
  tags: billing
`);
});

test("users' text cannot control the terminal, or pass for another alert", async () => {
  const odd = '%s\x1b[2J\x9b0m\x07\b\r\u202e\x7f\0\nforged\u2028forged';
  const text = await printed((logger) =>
    logger.error(odd, { message: odd, stack: odd }, { fields: { [odd]: odd }, tags: [odd] }),
  );
  expect(text).not.toMatch(/(?!\n)[\p{Cc}\p{Bidi_Control}\u2028]/u);
  expect(text.match(/^\S+/gm)).toEqual(['2026-03-02T09:00:00.000Z', '2026-03-02T09:02:00.000Z']);
  expect(text).toContain('CRITICAL: %s');
});

test.each([
  [true, {}, true],
  [false, { FORCE_COLOR: '1' }, false],
  [true, { NO_COLOR: '1' }, false],
  [true, { TERM: 'dumb' }, false],
])('on a terminal: %s, with %j, has colour: %s', async (isTTY, env, hasColour) => {
  for (const entry of Object.entries({ NO_COLOR: '', TERM: 'xterm', ...env })) vi.stubEnv(...entry);
  const text = await printed((logger) => logger.error('Down'), { isTTY });
  expect([text.includes('\x1b'), text.includes('\x1b[31m[PROD]')]).toEqual([hasColour, hasColour]);
});

test('a stream that fails does not end the process', async () => {
  const stream = new Writable({ write: (_chunk, _encoding, done) => done(new Error('EPIPE')) });
  const closed = new Promise((resolve) => stream.on('close', resolve));
  await printed((logger) => logger.error('Down'), { stream });
  await closed;
  expect(stream.errored.message).toBe('EPIPE');
});

test('wrong options are refused', () => {
  expect(() => consoleAdapter({ level: 'info' })).toThrow('did you mean "levels"?');
  expect(() => consoleAdapter({ stream: 'stdout' })).toThrow('stream must be a writable stream');
});
