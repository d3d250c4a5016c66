import { expect, test } from 'vitest';
import { sendJson } from '../../support/loopback.ts';
import { openService, PUSHOVER, SENTRY } from '../../support/paging-services.ts';

const NOW = 1_800_000_000_000;
const WEBHOOK = {
  configure: (url) => ({
    fields: { type: 'webhook', url, routes: { tags: { other: `${url}/b` } } },
    secrets: {},
  }),
  serve: (response) => sendJson(response, {}),
};

async function announcing(service, headers) {
  const time = { ms: NOW };
  const opened = await openService(service, {}, { clock: () => time.ms });
  opened.reply({ id: 'a', status: 1 }, 200, headers);
  await opened.send({ message: 'a' });
  return { ...opened, time };
}

test.each([
  [SENTRY, { 'x-sentry-rate-limits': '900:transaction:key, 60:default;error:organization' }],
  [SENTRY, { 'x-sentry-rate-limits': '60::organization' }],
  [PUSHOVER, { 'x-limit-app-remaining': '0', 'x-limit-app-reset': NOW / 1000 + 60 }],
  [WEBHOOK, { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': NOW / 1000 + 60 }],
  [WEBHOOK, { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': NOW + 60_000 }],
  [WEBHOOK, { 'ratelimit-remaining': '0', 'ratelimit-reset': '60' }],
])('a limit that a success announces is waited out (%#)', async (service, headers) => {
  const { send, failure, received, time } = await announcing(service, headers);
  time.ms += 59_000;
  expect(await failure({ message: 'b' })).toMatchObject({
    kind: 'rate_limited',
    retryAfterMs: 1000,
  });
  expect(received()).toHaveLength(1);
  time.ms += 1000;
  await send({ message: 'b' });
  expect(received()).toHaveLength(2);
});

test.each([
  [SENTRY, { 'x-sentry-rate-limits': '60:transaction:key' }],
  [WEBHOOK, { 'x-ratelimit-remaining': '1', 'x-ratelimit-reset': '60' }],
  [WEBHOOK, { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': 'soon' }],
])('another limit, or one with room left, holds nothing back (%#)', async (service, headers) => {
  const { send, received } = await announcing(service, headers);
  await send({ message: 'b' });
  expect(received()).toHaveLength(2);
});

test('a pause is for one destination, and for an hour at most', async () => {
  const { send, failure } = await announcing(WEBHOOK, {
    'ratelimit-remaining': '0',
    'ratelimit-reset': '86400',
  });
  expect((await failure({})).retryAfterMs).toBe(3_600_000);
  expect((await send({}, { metadata: { tags: ['other'] } })).status).toBe(200);
});
