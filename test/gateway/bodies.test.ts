import { once } from 'node:events';
import { setImmediate as turn } from 'node:timers/promises';
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { recordsOf } from '../support/audit.ts';
import { sharedGateway } from '../support/gateway.ts';
import { gatewayPolicy } from '../support/gateway-policies.ts';

const JSON_TYPE = { 'content-type': 'application/json' };
const SMALL = { limits: { gatewayBodyBytes: 1024 } };
const mask = (fields = {}) =>
  gatewayPolicy('mask', { phase: 'post', check: { type: 'pii' }, action: 'mask', ...fields });

const inChunks =
  (chunks, headers, status = 200) =>
  async (response) => {
    response.writeHead(status, headers);
    for (const chunk of chunks) await new Promise((done) => response.write(chunk, done)).then(turn);
    response.end();
  };

const gatewayWith = sharedGateway();

test('masking works in each coding and across chunks, and keeps JSON valid', async () => {
  const { send, upstream } = await gatewayWith({ policies: [mask()] });
  const text = '{"card":4111111111111111,"to":"ops@example.com","n":1.0}';
  for (const [coding, encode] of [
    ['identity', Buffer.from],
    ['gzip', gzipSync],
    ['deflate', deflateSync],
    ['deflate', deflateRawSync],
    ['br', brotliCompressSync],
    ['gzip, br', (one) => brotliCompressSync(gzipSync(one))],
  ]) {
    const bytes = encode(text);
    const headers = { ...JSON_TYPE, 'content-encoding': coding, etag: '"1"', digest: 'x' };
    upstream.handle = inChunks([bytes.subarray(0, 38), bytes.subarray(38)], headers);
    const answer = await send('/a', { headers: { 'accept-encoding': 'zstd, gzip;q=0.5, *' } });
    expect(answer.text, coding).toBe('{"card":"[CREDIT_CARD]","to":"[EMAIL]","n":1.0}');
    expect(answer.headers['content-length']).toBe(String(answer.bytes.length));
    expect(Object.keys(answer.headers).join()).not.toMatch(/etag|digest|content-encoding/);
  }
  expect(upstream.requests[0].headers['accept-encoding']).toBe('gzip;q=0.5');

  const clean = gzipSync('{"n":1}');
  upstream.handle = inChunks([clean], { ...JSON_TYPE, 'content-encoding': 'gzip', etag: '"1"' });
  expect(await send('/a')).toMatchObject({ bytes: clean, headers: { etag: '"1"' } });
});

test('a range cannot fetch an address in halves', async () => {
  const handle = inChunks(['ops@example.com'], { 'accept-ranges': 'bytes' });
  const { send, upstream } = await gatewayWith({ policies: [mask()], handle });
  const answer = await send('/a', {
    headers: { range: 'bytes=0-5', 'request-range': 'bytes=0-5' },
  });
  expect([answer.text, answer.headers['accept-ranges']]).toEqual(['[EMAIL]', undefined]);
  expect(Object.keys(upstream.requests[0].headers).join()).not.toContain('range');
  upstream.handle = inChunks(['ops@ex'], {}, 206);
  expect((await send('/a?bytes=0-5')).status).toBe(403);
});

test.each([
  ['fail_closed', 403],
  ['fail_open', 200],
])('with %s, a body that cannot be inspected gives %d', async (failureMode, status) => {
  const reader = gatewayPolicy('read', { when: 'request.body == "no"', failureMode });
  const policies = [mask({ failureMode }), reader];
  const { send, upstream } = await gatewayWith({ policies, set: SMALL });
  const large = Buffer.from(Array.from({ length: 60_000 }, (_, at) => at).join());
  const halves = [large.subarray(0, 900), large.subarray(900)];
  for (const [chunks, headers] of [
    [halves, {}],
    [[large], { 'content-length': large.length }],
    [[gzipSync('a'.repeat(500_000))], { 'content-encoding': 'gzip' }],
    [[Buffer.from('not gzip')], { 'content-encoding': 'gzip' }],
    [[Buffer.from('unknown')], { 'content-encoding': 'zstd' }],
  ]) {
    const whole = Buffer.concat(chunks);
    upstream.handle = inChunks(chunks, headers);
    const down = await send('/a');
    expect([down.status, down.bytes.equals(whole)]).toEqual([status, status === 200]);
    upstream.handle = inChunks(['ok'], {});
    const framing = headers['content-length'] ? {} : { 'transfer-encoding': 'chunked' };
    const up = await send('/a', {
      method: 'PUT',
      body: whole,
      headers: { ...headers, ...framing },
    });
    const hasArrived = upstream.requests.at(-1).bytes.equals(whole);
    expect([up.status, hasArrived]).toEqual([status, status === 200]);
  }
});

test('a compressed request is masked before the upstream gets it', async () => {
  const { send, upstream } = await gatewayWith({ policies: [mask({ phase: 'pre' })] });
  const headers = { ...JSON_TYPE, 'content-encoding': 'gzip' };
  await send('/a', { method: 'POST', headers, body: gzipSync('{"to":"ops@example.com"}') });
  const [seen] = upstream.requests;
  expect([seen.text, seen.headers['content-encoding']]).toEqual(['{"to":"[EMAIL]"}', undefined]);
});

test('an event stream is masked while it runs', async () => {
  let source = null;
  const handle = (response) => {
    source = response.writeHead(200, { 'content-type': 'text/event-stream' });
    source.write('data: hello\n\ndata: {"card":4111111111111111,"to":"ops@exa');
  };
  const { open } = await gatewayWith({ policies: [mask()], handle });
  const [response] = await once(open('/events').end(), 'response');
  let text = '';
  response.on('data', (chunk) => (text += chunk));
  await expect.poll(() => text).toBe('data: hello\n\n');
  source.write('mple.com"}\r\n\r\n');
  await expect.poll(() => text).toContain('data: {"card":"[CREDIT_CARD]","to":"[EMAIL]"}\r\n\r\n');
  text = '';
  const long = `data: ${'word '.repeat(14_000)}`;
  source.write(`${long}ops@exa`);
  await expect.poll(() => text.length).toBeGreaterThan(60_000);
  source.end('mple.com');
  await once(response, 'end');
  expect(text).toBe(`${long}[EMAIL]`);
});

test('an event stream is unreadable to a policy that needs all of it', async () => {
  const handle = (response) =>
    response.writeHead(200, { 'content-type': 'text/event-stream' }).write(':');
  const policies = [mask({ action: 'block', failureMode: 'fail_closed' })];
  expect((await (await gatewayWith({ policies, handle })).send('/events')).status).toBe(403);
});

test.each(['fail_open', 'fail_closed'])(
  'beside a warning that cannot read a stream, a %s mask works',
  async (failureMode) => {
    const check = { type: 'expression', expression: 'string(response.body).contains("sorry")' };
    const warning = gatewayPolicy('apology', {
      phase: 'post',
      check,
      action: 'warn',
      failureMode: 'fail_open',
    });
    const { send, node } = await gatewayWith({
      policies: [warning, mask({ failureMode })],
      set: { audit: { decisions: 'sync' } },
      handle: inChunks(['data: ops@exa', 'mple.com\n\n'], { 'content-type': 'text/event-stream' }),
    });
    expect(await send('/events')).toMatchObject({ status: 200, text: 'data: [EMAIL]\n\n' });
    const { payload } = (await recordsOf(node, 'action=decision.gateway_answer')).at(-1);
    expect(payload.decision.faults).toMatchObject([
      { policy: 'apology', error: expect.stringContaining('event stream') },
    ]);
  },
);

test('a caller that stops reading stops the upstream, and then gets every byte', async () => {
  const chunk = Buffer.alloc(1024 * 1024);
  const total = 48 * chunk.length;
  let written = 0;
  const handle = async (response) => {
    for (; written < total; written += chunk.length) {
      if (!response.write(chunk)) await once(response, 'drain');
    }
    response.end();
  };
  const { open } = await gatewayWith({ handle });
  const [response] = await once(open('/large').end(), 'response');
  // All three share one event loop, so turns of it without progress mean that all are waiting.
  for (let [idle, last] = [0, -1]; idle < 500; last = written, await turn()) {
    idle = written === last ? idle + 1 : 0;
  }
  expect(written).toBeLessThan(total / 2);
  let received = 0;
  for await (const part of response) received += part.length;
  expect(received).toBe(total);
});

test("a mask spares a model's thinking, media and schemas, and a block does not", async () => {
  const KEPT = 'kept@example.com';
  const contentWith = (said) => [
    { type: 'thinking', thinking: KEPT, signature: KEPT },
    { type: 'image', source: { type: 'base64', data: KEPT } },
    { type: 'document', source: { type: 'text', data: said } },
    { type: 'tool_use', name: 'mail', input: { signature: said, tools: [said] } },
  ];
  const tools = [{ name: 'mail', input_schema: { description: KEPT, const: 4111111111111111 } }];
  const requestWith = (said) => ({
    model: 'm',
    tools,
    output_config: { format: { type: 'json_schema', schema: { description: KEPT } } },
    messages: [{ content: contentWith(said) }],
    metadata: { user_id: said },
  });
  const answerWith = (said) => ({ type: 'message', role: 'assistant', content: contentWith(said) });
  const handle = inChunks([JSON.stringify(answerWith('ops@example.com'))], JSON_TYPE);
  const policies = [mask(), mask({ name: 'requests', phase: 'pre' })];
  const { send, upstream } = await gatewayWith({ policies, handle });
  const post = (through, body) =>
    through('/a', { method: 'POST', headers: JSON_TYPE, body: JSON.stringify(body) });

  const answer = await post(send, requestWith('ops@example.com'));
  expect(JSON.parse(upstream.requests[0].text)).toEqual(requestWith('[EMAIL]'));
  expect(JSON.parse(answer.text)).toEqual(answerWith('[EMAIL]'));
  // Any other API may have fields with these names.
  await post(send, { tools, content: contentWith(KEPT) });
  expect(upstream.requests[1].text).not.toContain(KEPT);

  const blocking = await gatewayWith({ policies: [mask({ phase: 'pre', action: 'block' })] });
  expect((await post(blocking.send, { model: 'm', messages: [], tools })).status).toBe(403);
});
