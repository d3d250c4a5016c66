import { request } from 'node:http';
import { setTimeout } from 'node:timers/promises';
import { keyOf } from './loads.mjs';

export const ANSWER_MS = 30_000;

export const headersOf = (tenant, body) => ({
  authorization: `Bearer ${keyOf(tenant)}`,
  'content-type': 'application/json',
  'content-length': body.length,
});

export function outcomeOf(status, retryAfter, chunks) {
  const { id, decision, error } = JSON.parse(Buffer.concat(chunks));
  return { status, id, decision, code: error?.code, retryAfter };
}

/**
 * Resolves to `{status, ms}`, with the `id` and `decision` of a decision, or else the `code` and
 * `retryAfter` of an error. With no answer the status is 0.
 */
export function call(url, { tenant, body, agent = false, holdsBack = 0 } = {}) {
  const sentAt = performance.now();
  const headers = body && headersOf(tenant, body);
  return new Promise((resolve) => {
    const end = (outcome) => resolve({ ...outcome, ms: performance.now() - sentAt });
    const fail = (error) => end({ status: 0, code: error.code });
    const options = { method: body ? 'POST' : 'GET', headers, agent, timeout: ANSWER_MS };
    const outgoing = request(url, options, (response) => {
      const chunks = [];
      response.on('data', (chunk) => chunks.push(chunk)).on('error', fail);
      response.on('end', () => {
        end(outcomeOf(response.statusCode, response.headers['retry-after'], chunks));
      });
    });
    outgoing.on('error', fail).on('timeout', () => outgoing.destroy());
    if (holdsBack) outgoing.write(body.subarray(0, -holdsBack));
    else outgoing.end(body);
  });
}

export const bodyOf = (tenant, fields) => Buffer.from(JSON.stringify({ orgId: tenant, ...fields }));

/** Sends at a steady rate, however slow the answers are, until `isOver()`. Resolves to them all. */
export async function atRate(perSecond, isOver, send) {
  const calls = [];
  for (const startedAt = performance.now(); !isOver(); await setTimeout(2)) {
    const due = ((performance.now() - startedAt) * perSecond) / 1000;
    while (calls.length < due) calls.push(send());
  }
  return Promise.all(calls);
}

/** Each caller sends again when it is answered, until `isOver()`. Resolves to all the answers. */
export async function fromCallers(callers, isOver, send) {
  const answers = [];
  const caller = async () => {
    while (!isOver()) answers.push(await send());
  };
  await Promise.all(Array.from({ length: callers }, caller));
  return answers;
}
