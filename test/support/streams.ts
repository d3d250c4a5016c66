import { EventSource } from 'eventsource';
import { expect, onTestFinished } from 'vitest';
import { ADMIN_TOKEN } from './http.ts';

export const POLL_OPTIONS = { timeout: 15_000, interval: 10 };

/**
 * A real EventSource on a stream, once it is ready. `cut` breaks its connection, and it comes back
 * by itself, to the next of the `servers`.
 */
export async function follow(servers, path, { key = ADMIN_TOKEN } = {}) {
  const urls = [servers].flat().map(({ url }) => url);
  const reader = { records: [], ids: [], signals: [], connections: 0, cut: () => {}, source: null };
  const source = new EventSource(`${urls[0]}/v1/streams/${path}`, {
    fetch: async (_url, init) => {
      const url = `${urls[reader.connections++ % urls.length]}/v1/streams/${path}`;
      const headers = { ...init.headers, authorization: `Bearer ${key}` };
      const response = await fetch(url, { ...init, headers });
      const wire = new TransformStream({
        start(controller) {
          reader.cut = () => controller.terminate();
        },
      });
      return new Response(response.body.pipeThrough(wire), response);
    },
  });
  onTestFinished(() => source.close());
  reader.source = source;
  source.onmessage = ({ data, lastEventId }) => {
    reader.records.push(JSON.parse(data));
    reader.ids.push(lastEventId);
  };
  for (const type of ['ready', 'heartbeat', 'end']) {
    source.addEventListener(type, ({ data, lastEventId: id }) =>
      reader.signals.push({ type, id, ...JSON.parse(data) }),
    );
  }
  await expect.poll(() => reader.signals.length, POLL_OPTIONS).toBeGreaterThan(0);
  return reader;
}

/** Waits until the reader has had exactly the records with these entity ids. */
export function expectEntities(reader, entityIds) {
  return expect
    .poll(() => reader.records.map(({ entityId }) => entityId), POLL_OPTIONS)
    .toEqual(entityIds);
}
