import 'reflect-metadata';
import * as nest from '@nestjs/common';
import { APP_FILTER, NestFactory } from '@nestjs/core';
import { expect, onTestFinished, test } from 'vitest';
import { AlertLogger, AlertsModule } from '../../src/alert-logger/nestjs.ts';
import { recorder } from '../support/alert-logger.ts';

const throwing = (error) => () => {
  throw error;
};

const HANDLERS = {
  'orders/:id': throwing(new Error('the database is gone')),
  missing: throwing(new nest.NotFoundException()),
  busy: throwing(new nest.ServiceUnavailableException()),
  domain: throwing(new RangeError('no such order')),
  guarded: () => 'never',
  async slow() {
    await Promise.resolve();
    this.logger?.warn('Slow');
    return 'fine';
  },
};

/** Gives the application and its URL. */
async function start(imports, providers = []) {
  class Routes {}
  nest.Controller()(Routes);
  nest.Inject(AlertLogger)(Routes.prototype, 'logger');
  nest.Optional()(Routes.prototype, 'logger');
  for (const [path, handle] of Object.entries(HANDLERS)) {
    const value = function () {
      return handle.call(this);
    };
    Routes.prototype[path] = value;
    nest.Get(path)(Routes.prototype, path, { value });
  }
  const guard = { canActivate: throwing(new Error('no session store')) };
  nest.UseGuards(guard)(Routes.prototype, 'guarded', { value: Routes.prototype.guarded });
  class Feature {}
  nest.Module({ controllers: [Routes] })(Feature);
  class App {}
  nest.Module({ imports: [Feature, ...imports], providers })(App);

  const app = await NestFactory.create(App, { logger: false, abortOnError: false });
  onTestFinished(() => app.getHttpServer().close());
  await app.listen(0, '127.0.0.1');
  return { app, url: await app.getUrl() };
}

/** Calls every route, shuts the application down, and gives its answers. */
async function exercise(imports, providers) {
  const { app, url } = await start(imports, providers);
  const answers = [];
  for (const path of ['orders/7', 'missing', 'nowhere', 'busy', 'domain', 'guarded', 'slow']) {
    const headers = { 'x-request-id': `id-${path}`, cookie: 'a=hush', authorization: 'hush' };
    const response = await fetch(`${url}/${path}?key=hush`, { headers });
    answers.push([response.status, response.headers.get('content-type'), await response.text()]);
  }
  await app.close();
  return answers;
}

test('reports each 5xx with its request, ignores a 404, and changes no answer', async () => {
  const out = recorder();
  const answers = await exercise([AlertsModule.forRoot({ adapters: [out] })]);
  expect(answers).toEqual(await exercise([]));
  expect(out.notices.map(({ title, message }) => [title, message])).toEqual([
    ['GET /orders/:id failed', 'the database is gone'],
    ['GET /busy failed', 'Service Unavailable'],
    ['GET /domain failed', 'no such order'],
    ['GET /guarded failed', 'no session store'],
    ['Slow', ''],
  ]);
  expect(out.notices[0].fields).toEqual({
    requestId: 'id-orders/7',
    method: 'GET',
    path: '/orders/7',
    route: '/orders/:id',
    status: '500',
  });
  expect(out.notices[4].fields.requestId).toBe('id-slow');
  expect(JSON.stringify(out.notices)).not.toContain('hush');
});

test("the application's own filter still answers, and its status decides", async () => {
  const answer = (error, host) => {
    const status = error instanceof RangeError ? 404 : (error.status ?? 500);
    host.switchToHttp().getResponse().status(status).send('ours');
  };
  const filters = [{ provide: APP_FILTER, useValue: { catch: answer } }];
  const out = recorder();
  const providers = [{ provide: 'OUT', useValue: out }];
  const module = AlertsModule.forRootAsync({
    imports: [{ module: class Config {}, providers, exports: ['OUT'] }],
    inject: ['OUT'],
    useFactory: async (adapter) => ({ adapters: [adapter] }),
  });
  expect(await exercise([module], filters)).toEqual(await exercise([], filters));
  expect(out.notices.map(({ message }) => message)).toEqual([
    'the database is gone',
    'Service Unavailable',
    'The answer had status 500',
    '',
  ]);
});

test('a request with no id is given one, which its alerts and its answer share', async () => {
  const out = recorder();
  const { app, url } = await start([AlertsModule.forRoot({ adapters: [out] })]);
  const idOf = async (path, headers) =>
    (await fetch(`${url}/${path}`, { headers })).headers.get('x-request-id');
  const ids = [
    await idOf('slow'),
    await idOf('guarded'),
    await idOf('busy', { 'x-request-id': '' }),
  ];
  expect(await idOf('orders/7', { 'x-request-id': 'theirs' })).toBeNull();
  await app.close();
  expect(out.notices.map(({ fields }) => fields.requestId)).toEqual([...ids, 'theirs']);
  expect(new Set(ids).size).toBe(3);
  expect(ids[0]).toMatch(/^[0-9a-f-]{36}$/);
});

test('an unknown option of forRootAsync is refused', () => {
  expect(() => AlertsModule.forRootAsync({ useClass: Object })).toThrow(
    '"useClass" of forRootAsync',
  );
});

test('wrong options stop the application from starting', () =>
  expect(exercise([AlertsModule.forRoot({})])).rejects.toThrow('cannot be set up'));
