import { expect, test } from 'vitest';
import { upsertComment } from '../../src/github-action/comment.ts';
import { connectGitHub, isDenied } from '../../src/github-action/github.ts';
import { startGitHub } from '../support/github.ts';

async function connect(token = 'workflow-token') {
  const [server, waits] = [await startGitHub(), []];
  const sleep = async (milliseconds) => waits.push(milliseconds);
  const client = connectGitHub({ ...server, token, sleep, clock: () => 1_000_000 });
  const keep = (text) => upsertComment(client, { pullRequest: 7, marker: '<!-- m -->', text });
  return { server, waits, keep };
}

const usedUpUntil = (reset) => ({ 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': reset });

test.each([
  [{ status: 429, headers: { 'retry-after': '3' } }, 3000],
  [{ status: 403, headers: { 'retry-after': '4' } }, 4000],
  [{ status: 403, headers: usedUpUntil('1020') }, 20_000],
  [{ status: 403, message: 'You have exceeded a secondary rate limit' }, 60_000],
])('waits out %j', async (fault, wait) => {
  const { server, waits, keep } = await connect();
  server.faults.push({ method: 'POST', ...fault });
  await keep('one');
  expect([waits, server.comments.length]).toEqual([[wait], 1]);
});

test('gives up on a long limit, and does not take it for a missing permission', async () => {
  const { server, waits, keep } = await connect();
  server.faults.push({ method: 'GET', status: 403, headers: usedUpUntil('4600') });
  const error = await keep('one').catch((thrown) => thrown);
  expect([error.status, isDenied(error), waits]).toEqual([403, false, []]);
});

test('makes one comment when the answer to its creation is lost', async () => {
  const { server, keep } = await connect();
  server.faults.push({ method: 'POST', status: 502, afterActing: true });
  await keep('one');
  expect(server.comments).toHaveLength(1);
});

test.each(['workflow-token', 'app-token', 'personal-token'])('%s finds its own', async (token) => {
  const { server, keep } = await connect(token);
  server.addComment(7, 'other-app[bot]', '<!-- m -->\ntheirs');
  await keep('one');
  await keep('two');
  expect(server.comments.map(({ body }) => body.split('\n')[1])).toEqual(['theirs', 'two']);
});
