import { expect, test } from 'vitest';
import { withClient } from '../support/client.ts';
import { policy, settings } from '../support/project.ts';
import { sharedServer } from '../support/shared-server.ts';

const DOCUMENTS = [policy('all'), settings({ audit: { decisions: 'sync' } })];
const serve = sharedServer();

async function entitiesOf(stream) {
  const ids = [];
  for await (const { entityId } of stream) ids.push(entityId);
  return ids;
}

async function decideMany(node, count) {
  const ids = [];
  while (ids.length < count) ids.push((await node.enforce({})).body.id);
  return ids;
}

/** Every connection breaks a few bytes into the event after its first record. */
function breaking(response) {
  let seen = '';
  const wire = new TransformStream({
    transform(chunk, controller) {
      const from = seen.length;
      seen += Buffer.from(chunk).toString('latin1');
      const end = /entityId.*\n\n.{4}/.exec(seen);
      controller.enqueue(end ? chunk.slice(0, end.index + end[0].length - from) : chunk);
      if (end) controller.terminate();
    },
  });
  return new Response(response.body.pipeThrough(wire), response);
}

test('a stream that keeps breaking gives every record once, in order', async () => {
  let connections = 0;
  const options = { fetch: (url, init) => fetch(url, init).then(breaking) };
  const { client, node } = withClient(await serve(DOCUMENTS), options);
  const earlier = await decideMany(node, 3);
  const onConnect = () => connections++;
  const received = entitiesOf(client.stream('decisions', { tail: 2, limit: 5, onConnect }));
  await expect.poll(() => connections, { timeout: 15_000 }).toBeGreaterThan(0);
  const later = await decideMany(node, 3);
  expect(await received).toEqual([...earlier.slice(1), ...later]);
  expect(connections).toBe(5);
});

test('another stream resumes where a loop was left', async () => {
  const { client, node } = withClient(await serve(DOCUMENTS));
  const ids = await decideMany(node, 3);
  const first = client.stream('decisions', { tail: 3 });
  for await (const _record of first) break;
  const { lastEventId } = first;
  expect(await entitiesOf(client.stream('decisions', { lastEventId, limit: 2 }))).toEqual(
    ids.slice(1),
  );
});

test('an abort ends a quiet stream, and a refusal is not tried again', async () => {
  const { client } = withClient(await serve(DOCUMENTS));
  const controller = new AbortController();
  const quiet = client.stream('decisions', {
    signal: controller.signal,
    onConnect: () => controller.abort(),
  });
  await expect(entitiesOf(quiet)).rejects.toMatchObject({ name: 'AbortError' });
  await expect(entitiesOf(client.stream('decisons'))).rejects.toMatchObject({ status: 404 });
});
