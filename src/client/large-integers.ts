// A request may hold a bigint. Answers are read by `JSON.parse`, so that a program that sends none
// never gets one. The client can import nothing, so it does not share the node's JSON writer.

import { isRecord } from './shapes.ts';

/** `JSON.stringify`, but a bigint is written as a number. */
export function stringifyRequest(body: object): string {
  try {
    return JSON.stringify(body);
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
  }
  const marker = crypto.getRandomValues(new Uint32Array(4)).join('_');
  const text = JSON.stringify(body, (_key, value: unknown) =>
    typeof value === 'bigint' ? `${marker}:${value}` : value,
  );
  return text.replace(new RegExp(`"${marker}:(-?\\d+)"`, 'g'), '$1');
}

/** Gives the caller its own bigints back, wherever a changed copy of `sent` has kept them. */
export function restoreBigints(received: unknown, sent: unknown): unknown {
  if (typeof sent === 'bigint') return received === Number(sent) ? sent : received;
  if (Array.isArray(received) && Array.isArray(sent)) {
    return received.map((item, at) => restoreBigints(item, sent[at]));
  }
  if (!isRecord(received) || !isRecord(sent)) return received;
  return Object.fromEntries(
    Object.entries(received).map(([key, item]) => [key, restoreBigints(item, sent[key])]),
  );
}
