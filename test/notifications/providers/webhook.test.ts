import { createHmac } from 'node:crypto';
import { expect, test } from 'vitest';
import { sendJson, startLoopback } from '../../support/loopback.ts';
import { DELAY_SECONDS, httpStandIn, providerSuite } from '../../support/provider-suite.ts';
import { attachment, messageWith, openProvider, TWO_FILES } from '../../support/providers.ts';

const KEY = Buffer.from('a key that signs messages');
const secrets = { TOKEN: 'Bearer t0ken-of-the-hook', SIGNING: `whsec_${KEY.toString('base64')}` };
const WEBHOOK = {
  type: 'webhook',
  headers: { Authorization: { secret: 'TOKEN' }, 'X-Team': 'ops' },
  signingSecret: { secret: 'SIGNING' },
};

providerSuite('webhook', {
  start: httpStandIn({
    configure: (url) => ({
      fields: { ...WEBHOOK, url: { secret: 'URL' } },
      secrets: { ...secrets, URL: `${url}/hooks/a-secret-path` },
    }),
    serve: (response, { method, headers }) =>
      sendJson(response, headers, method === 'POST' ? 200 : 405),
    refuse: (response, status, error) =>
      sendJson(response, { error }, status, { 'retry-after': DELAY_SECONDS }),
  }),
  payload: { text: 'Hello' },
  kinds: { 302: 'configuration' },
  carriesFiles: true,
});

async function setUp(handle = (response) => sendJson(response, { ticket: 7 }, 201)) {
  const { url, requests } = await startLoopback(handle);
  const routes = {
    tags: { billing: `${url}/billing`, db: `${url}/db` },
    levels: { critical: `${url}/critical` },
  };
  return { requests, ...(await openProvider({ ...WEBHOOK, url, routes }, { secrets })) };
}

function expectSigned({ headers, bytes }) {
  const start = `${headers['webhook-id']}.${headers['webhook-timestamp']}.`;
  const digest = createHmac('sha256', KEY).update(start).update(bytes).digest('base64');
  expect(headers['webhook-signature']).toBe(`v1,${digest}`);
}

test('the payload is the signed body, and the answer comes back', async () => {
  const { send, requests } = await setUp();
  const response = await send({ text: 'é' }, { idempotencyKey: 'run/é 1%' });
  expect(response).toEqual({ provider: 'out', status: 201, body: { ticket: 7 } });
  expect(requests[0].text).toBe('{"text":"é"}');
  expect(requests[0].headers).toMatchObject({
    authorization: secrets.TOKEN,
    'x-team': 'ops',
    'content-type': 'application/json',
    'idempotency-key': 'run/%c3%a9%201%25',
    'webhook-id': 'run/%c3%a9%201%25',
  });
  expectSigned(requests[0]);
});

test('attachments arrive byte for byte, and a file name adds no header', async () => {
  const { send, requests } = await setUp();
  const odd = attachment('odd', '', { filename: 'a"\r\nX-Added: 1' });
  await send({ text: 'Hello' }, { attachments: [...TWO_FILES, odd] });
  const [{ bytes, headers, text }] = requests;
  const form = await new Response(bytes, { headers }).formData();
  expect(JSON.parse(form.get('payload'))).toEqual({ text: 'Hello' });
  expect(JSON.parse(form.get('attachments'))[0]).toMatchObject({ id: 'scan', sizeBytes: 70_000 });
  for (const [at, { filename, contentType, dataBase64 }] of TWO_FILES.entries()) {
    const file = form.get(`files[${at}]`);
    const content = Buffer.from(await file.arrayBuffer()).toString('base64');
    expect([file.name, file.type, content]).toEqual([filename, contentType, dataBase64]);
  }
  expect(text).not.toMatch(/^X-Added/m);
  expectSigned(requests[0]);
});

test.each([
  ['long', 'x'.repeat(100_000), 'x'.repeat(65_536)],
  ['deep', '['.repeat(99) + ']'.repeat(99), '['.repeat(99) + ']'.repeat(99)],
  ['secret', 'your token is t0ken-of-the-hook', 'your token is [SECRET]'],
])('a %s answer is still a success, and is made safe', async (_, answer, body) => {
  const { send } = await setUp((response) => response.end(answer));
  expect((await send({})).body).toBe(body);
});

test('routes go by tag, then level, then default, each with its own destination', async () => {
  const { send, requests, provider } = await setUp();
  const cases = [
    [{ tags: ['other', 'db', 'billing'], level: 'critical' }, '/db'],
    [{ tags: 'other, billing' }, '/billing'],
    [{ tags: ['constructor', 7], level: 'critical' }, '/critical'],
    [{ level: 'info' }, '/'],
    [undefined, '/'],
  ];
  for (const [metadata] of cases) await send({}, { metadata });
  expect(requests.map(({ url }) => url)).toEqual(cases.map(([, path]) => path));
  const keys = cases.map(([metadata]) => provider.destinationOf(messageWith({}, { metadata })));
  expect(keys.map((key) => keys.indexOf(key))).toEqual([0, 1, 2, 3, 3]);
});

test('the health check tries every route', async () => {
  const { check } = await setUp((response, { url }) =>
    sendJson(response, {}, url === '/db' ? 401 : 405),
  );
  expect(await check()).toEqual({ healthy: false, detail: 'the answer has status 401' });
});
