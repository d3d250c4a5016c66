import { Agent } from 'node:http';
import type { FastifyInstance } from 'fastify';
import { expect, test } from 'vitest';
import { openConnection } from '../support/http.ts';
import { policy } from '../support/project.ts';
import { startServer } from '../support/server.ts';

test('a node that is stopping fails /readyz and closes each connection with an answer', async () => {
  const held = [];
  const node = await startServer([policy('a')], {
    extend: (app) => app.get('/hold', () => new Promise((resolve) => held.push(resolve))),
  });
  const agent = new Agent({ keepAlive: true });
  const inFlight = node.get('/hold', { agent });
  await expect.poll(() => held.length).toBe(1);
  expect((await node.enforce({}, { agent })).headers.connection).toBe('keep-alive');

  const departed = node.listener.depart(0);
  const closing = { status: 200, headers: { connection: 'close' } };
  held[0]({});
  expect(await node.enforce({}, { agent })).toMatchObject(closing);
  expect(await inFlight).toMatchObject(closing);
  expect((await node.get('/readyz')).body.error.message).toBe('the node is stopping');
  expect((await node.get('/healthz')).status).toBe(200);
  // A caller that the load balancer still sends here.
  expect(await node.enforce({}, { agent })).toMatchObject(closing);
  await departed;
  expect(agent.freeSockets).toEqual({});
});

test('it waits for a caller that has only just connected, or only just been answered', async () => {
  let app: FastifyInstance;
  const held = [];
  const node = await startServer([policy('a')], {
    admissionLimits: { tickMs: 10 },
    extend(server) {
      app = server;
      server.get('/hold', () => new Promise((resolve) => held.push(resolve)));
    },
  });
  const ticksOfDeparture = async () => {
    const { ticks } = app.admission;
    await app.departure.run(0);
    return app.admission.ticks - ticks;
  };
  const inFlight = node.get('/hold');
  await expect.poll(() => held.length).toBe(1);
  for (let tick = 0; tick < 100; tick++) app.admission.tick();
  expect(await ticksOfDeparture()).toBe(0);

  const accepted = new Promise((resolve) => {
    app.server.once('connection', () => resolve(ticksOfDeparture()));
  });
  await openConnection(node.url);
  expect(await accepted).toBeGreaterThan(0);

  held[0]({});
  await inFlight;
  expect(await ticksOfDeparture()).toBeGreaterThan(0);
});
