import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { Controller, Get, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import type { AlertLoggerOptions, AlertNotice } from 'bylaw/alerts';
import { BylawClient } from 'bylaw/client';
// biome-ignore lint/style/useImportType: Nest injects by the class, so it is needed as a value.
import { AlertLogger, AlertsModule } from 'bylaw/nestjs';
import { onRequestError } from 'bylaw/nextjs';

const url = process.env.BYLAW_URL as string;

@Controller()
class Orders {
  constructor(private readonly alerts: AlertLogger) {}

  @Get('refund')
  refund(): never {
    this.alerts.critical('Refund by hand');
    throw new Error('the ledger is gone');
  }
}

async function failOneRequest(options: AlertLoggerOptions): Promise<void> {
  @Module({ imports: [AlertsModule.forRoot(options)], controllers: [Orders] })
  class Shop {}
  const app = await NestFactory.create(Shop, { logger: false, abortOnError: false });
  await app.listen(0, '127.0.0.1');
  const { status } = await fetch(`${await app.getUrl()}/refund`);
  await app.close();
  expect(status).toBe(500);
}

async function titlesOnNode(): Promise<string[]> {
  const { items } = (await (await fetch(`${url}/v1/alerts`)).json()) as { items: AlertNotice[] };
  return items.map(({ title }) => title).sort();
}

test('alerts reach a node', async () => {
  await failOneRequest({ url });
  const context = { routePath: '/cart', routeType: 'render', routerKind: 'App Router' };
  await onRequestError(new Error('no'), { method: 'GET', path: '/cart', headers: {} }, context);
  expect(await titlesOnNode()).toEqual([
    'GET /cart failed',
    'GET /refund failed',
    'Refund by hand',
  ]);
});

test('alerts reach an adapter and a provider in process', async () => {
  const [titles, bodies]: string[][] = [[], []];
  const hook = createServer(async (request, response) => {
    bodies.push(await text(request));
    response.end();
  });
  await once(hook.listen(0, '127.0.0.1').unref(), 'listening');
  const { port } = hook.address() as AddressInfo;
  await failOneRequest({
    adapters: [{ name: 'list', send: ({ title }) => titles.push(title) }],
    providers: [{ name: 'hook', type: 'webhook', url: `http://127.0.0.1:${port}` }],
    allowNet: ['127.0.0.1'],
    aggregation: { resolveAfter: '5m' },
  });
  hook.close();
  expect(titles).toEqual(['Refund by hand', 'GET /refund failed']);
  expect(bodies).toEqual(titles.map((title) => expect.stringContaining(title)));
});

test('the client gets a decision', async () => {
  expect((await new BylawClient({ url }).enforce({ input: 'Hello' })).decision).toBe('allow');
});
