import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RouteMatcher } from '../../../src/engine/gateway/route-matcher.ts';

const matcher = new RouteMatcher([
  { name: 'files', path: '/files/*' },
  { name: 'any', path: '/orders/:id' },
  { name: 'order', method: 'GET', path: '/orders/:id' },
  { name: 'public', method: 'GET', path: '/orders/public' },
  { name: 'refund', method: 'POST', path: '/orders/:id/refund' },
  { name: 'list', path: '/Lists/café' },
  { name: 'root', path: '/' },
]);

test.each([
  ['POST /orders/7/refund', 'refund'],
  ['post /ORDERS/7/Refund', 'refund'],
  ['POST /orders/7/refund/', 'refund'],
  ['POST /orders;a=b/7;c/refund;jsessionid=1', 'refund'],
  ['POST /orders/7/refund%3Bx', 'refund'],
  ['POST /orders/7/refund;x/y', 'refund'],
  ['POST /orders/7/refund/;x', 'refund'],
  ['POST /orders/7/x/..;/refund', 'refund'],
  ['POST /orders/7/%72efund', 'refund'],
  ['POST /orders/public/refund', 'refund'],
  ['HEAD /orders/7', 'order'],
  ['GET /orders/public', 'public'],
  ['DELETE /orders/public', 'any'],
  ['GET /lists/CAF%C3%89', 'list'],
  ['GET /l%C4%B1%C5%BFts/caf%C3%A9', 'list'],
  ['GET /files', 'files'],
  ['GET /files/a/%ff/:', 'files'],
  ['GET /', 'root'],
  ['GET /orders/7/refund', undefined],
  ['GET /orders', undefined],
  ['GET /*', undefined],
])('%s is %s', (request, name) => {
  const [method, path] = request.split(' ');
  expect(matcher.match(method, path)).toBe(name);
});

test.each(['/orders/PUBLIC', '/orders/public;x', '/orders;x/PUBLIC', '/files/..;/orders/7'])(
  '%s is refused, since servers differ on its route',
  (path) => {
    expect(() => matcher.match('GET', path)).toThrow('could mean the route');
  },
);

test('it picks the route that trying each in the documented order picks', () => {
  const segments = (...from) => fc.array(fc.constantFrom(...from), { maxLength: 3 });
  const route = fc.record({
    parts: fc.tuple(segments('a', 'b', ':id'), fc.constantFrom([], ['*'])).map((two) => two.flat()),
    method: fc.constantFrom('GET', 'POST', undefined),
  });
  const routes = fc.uniqueArray(route, { selector: ({ parts, method }) => `${parts} ${method}` });
  const rankOf = ({ parts, method }) =>
    `${parts.map((part) => ({ ':id': 2, '*': 3 })[part] ?? 1).join('')}0${method ? 0 : 1}`;
  const patternOf = ({ parts }) =>
    new RegExp(
      `^${parts.map((part) => ({ ':id': '/\\w', '*': '.*' })[part] ?? `/${part}`).join('')}$`,
    );
  const holds = fc.property(routes, segments('a', 'b', 'c'), (all, asked) => {
    const named = all.map((one, at) => ({
      ...one,
      name: `r${at}`,
      path: `/${one.parts.join('/')}`,
    }));
    const path = asked.map((part) => `/${part}`).join('');
    const [first] = named
      .filter((one) => one.method !== 'POST' && patternOf(one).test(path))
      .sort((one, other) => (rankOf(one) < rankOf(other) ? -1 : 1));
    const matcher = new RouteMatcher(named);
    expect(matcher.match('GET', path || '/')).toBe(first?.name);
    expect(matcher.match('HEAD', `${path}/`)).toBe(first?.name);
  });
  fc.assert(holds, { seed: 1, numRuns: 150 });
});
