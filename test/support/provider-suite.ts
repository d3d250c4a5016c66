import { inspect } from 'node:util';
import { describe, expect, test } from 'vitest';
import { readTraceContext } from '../../src/model/audit/trace-context.ts';
import { OutboundError } from '../../src/runtime/outbound/outbound-error.ts';
import { startLoopback } from './loopback.ts';
import { messageWith, openProvider, TWO_FILES } from './providers.ts';

const TRACE = {
  traceparent: '00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01',
  tracestate: 'acme=1',
};

const KINDS = {
  400: 'invalid_payload',
  401: 'configuration',
  429: 'rate_limited',
  500: 'connection',
};

/** The delay that a stand-in asks for with its 429. */
export const DELAY_SECONDS = 7;

/**
 * The `start` of a suite for an HTTP service.
 * - `configure(url)` gives `{fields, secrets}`: the document, and its secrets by name.
 * - `serve(response, request)` answers as the service does, health checks included.
 * - `refuse(response, status, words)` answers with that failure, quoting `words`. 200 is a failure too.
 * - `isMessage(request)` tells what posts something; by default, any POST.
 */
export function httpStandIn({
  configure,
  serve,
  refuse,
  isMessage = ({ method }) => method === 'POST',
}) {
  return async () => {
    const service = await startLoopback(serve);
    return {
      ...configure(service.url),
      received: () => service.requests.filter(isMessage),
      refuse(status, words) {
        service.handle = (response) => refuse(response, status, words);
      },
      hang() {
        service.handle = () => {};
      },
    };
  };
}

/**
 * What every provider that calls a service must do.
 * - `start()` gives `{fields, secrets, received(), refuse(status, words), hang()}`.
 * - `payload` is valid, and `invalid` lists payloads that must fail before they are sent.
 * - `kinds` adds to or changes the kind of error for each status, such as `{200: 'rejected'}`.
 * - `delayMs` is the delay after a 429; null if the service names none.
 * - `carriesFiles` says whether attachments arrive.
 */
export function providerSuite(
  name,
  {
    start,
    payload,
    invalid = [],
    kinds = {},
    delayMs = DELAY_SECONDS * 1000,
    carriesFiles = false,
  },
) {
  async function setUp(fields = {}, context = {}) {
    const service = await start();
    const { secrets } = service;
    const opened = await openProvider({ ...service.fields, ...fields }, { secrets, ...context });
    const values = Object.values(secrets);
    const expectNoSecret = (value) => {
      const shown = inspect(value, { depth: null, showHidden: true, maxStringLength: null });
      expect(values.filter((secret) => shown.includes(secret))).toEqual([]);
    };
    return { ...opened, service, expectNoSecret, everySecret: values.join(' ') };
  }

  describe(`${name}, like every provider,`, () => {
    test('sends once, with the trace headers', async () => {
      const { send, service, provider, expectNoSecret } = await setUp();
      const response = await send(payload, { trace: readTraceContext(TRACE) });
      expect(response.provider).toBe('out');
      expect(service.received().map(({ headers }) => headers)).toMatchObject([TRACE]);
      expectNoSecret([response, provider.destinationOf({ payload })]);
    });

    test("takes a payload written as mail, such as an approval's notice", async () => {
      const { send, service } = await setUp();
      const { to } = payload;
      await send({ subject: 'Approval needed', body: 'Decide', ...(to && { to }) });
      // SES takes the mail in base64, so it shows only that one came.
      expect(inspect(service.received(), { depth: null })).toMatch(/Decide|"Raw"/);
    });

    test.each(Object.entries({ ...KINDS, ...kinds }))(
      'takes a failure with %s for %s',
      async (status, kind) => {
        const { failure, service, everySecret, expectNoSecret } = await setUp();
        service.refuse(Number(status), `refused ${everySecret}`);
        const error = await failure(payload);
        expect(error).toBeInstanceOf(OutboundError);
        expect(error.kind).toBe(kind);
        if (status === '429') expect(error.retryAfterMs ?? null).toBe(delayMs);
        expectNoSecret(error);
      },
    );

    test('gives up at its timeout', async () => {
      const { failure, service, expectNoSecret } = await setUp({ timeout: '20ms' });
      service.hang();
      const error = await failure(payload);
      expect(error).toMatchObject({
        retryable: true,
        message: expect.stringMatching(/within \d+ ms/),
      });
      expectNoSecret(error);
    });

    test('stops when it is cancelled', async () => {
      const { failure, service } = await setUp({}, { signal: AbortSignal.abort() });
      expect((await failure(payload)).message).toBe('the call was cancelled');
      expect(service.received()).toEqual([]);
    });

    test('keeps to --allow-net', async () => {
      const { failure, service } = await setUp({}, { allowNet: [] });
      expect(await failure(payload)).toMatchObject({
        kind: 'configuration',
        message: expect.stringContaining('--allow-net'),
      });
      expect(service.received()).toEqual([]);
    });

    test('checks its health without posting', async () => {
      const { check, service, everySecret, expectNoSecret } = await setUp();
      const good = await check();
      service.refuse(500, everySecret);
      const bad = await check();
      expect([good, bad]).toMatchObject([{ healthy: true }, { healthy: false }]);
      expect(service.received()).toEqual([]);
      expectNoSecret([good, bad]);
    });

    test(carriesFiles ? 'carries attachments' : 'says that it left attachments out', async () => {
      const response = await (await setUp()).send(payload, { attachments: TWO_FILES });
      expect(response.attachmentsOmitted).toEqual(carriesFiles ? undefined : ['scan', 'notes']);
    });

    test.each(invalid)('refuses %j before sending', async (wrong) => {
      const { failure, service, provider } = await setUp();
      expect(() => provider.dryRun(messageWith(wrong))).toThrow(OutboundError);
      expect((await failure(wrong)).kind).toBe('invalid_payload');
      expect(service.received()).toEqual([]);
    });
  });
}
