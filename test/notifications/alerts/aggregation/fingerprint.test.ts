import fc from 'fast-check';
import { expect, test } from 'vitest';
import { alertFingerprintOf } from '../../../../src/notifications/alerts/aggregation/fingerprint.ts';
import { linkNormalizer } from '../../../../src/notifications/alerts/aggregation/normalizers.ts';
import { alertOf } from '../../../../src/notifications/alerts/aggregation/occurrence.ts';

const print = (fields, grouping = {}, tenant = 'acme') =>
  alertFingerprintOf(
    alertOf({ level: 'critical', title: 'Failed', ...fields }, 0),
    { stackDepth: 3, normalizers: [], ...grouping },
    tenant,
  );

test.each([
  ['order 7 failed', 'order 1234567 failed'],
  ['order 404 not found', 'order 500 not found'],
  ['no customer:17', 'no customer:5432'],
  ['user12 is locked', 'user9001 is locked'],
  ['no ORD-1 or req_1', 'no ORD-77 or req_9f8e7d6c'],
  ['customer cus_9s6XKzkNRiz8i3', 'customer cus_4QFOF3xrvBT2nU'],
  ['timeout after 500ms', 'timeout after 1.5s'],
  ['got 500 rows', 'got 404 rows'],
  ['balance -1,200.50', 'balance 3'],
  ['at 2027-01-04T00:00:00.123Z', 'at 2028-12-31 23:59:59+01:00'],
  ['at Mon, 04 Jan 2027 09:15:00 GMT', 'at Tue, 02 Feb 2027 23:01:59 GMT'],
  ['fault at 0x7ffe12ab', 'fault at 0xdeadbeef'],
  ['connect 10.0.0.1:5432', 'connect 10.9.8.77:5432'],
  ['reset by 10.0.0.1:51234', 'reset by 10.0.0.2:60001'],
  ['from 2001:db8::1', 'from fe80::a:b:c'],
  ['no ops@example.com', 'no bo.b+1@mail.example.org'],
  ['{"userId":404}', '{"userId":12}'],
  ['{"amount":404}', '{"amount":12}'],
  ['GET /users/17/orders/404', 'GET /users/200/orders/9'],
])('%s is the same error as %s', (one, other) => {
  expect(print({ message: one })).toBe(print({ message: other }));
});

test.each([
  ['HTTP 500', 'HTTP 404'],
  ['Request failed with status code 401', 'Request failed with status code 503'],
  ['upstream returned 502', 'upstream returned 429'],
  ['{"statusCode":400}', '{"statusCode":403}'],
  ['GET /users/1 500', 'GET /users/1 404'],
  ['Stripe: 402', 'Stripe: 500'],
  ['502 from upstream', '404 from upstream'],
  ['exit code 1', 'exit code 137'],
  ['errno -2', 'errno -13'],
  ['SQLSTATE[23505]', 'SQLSTATE[40P01]'],
  ['ORA-00942', 'ORA-01017'],
  ['Prisma P2002', 'Prisma P2025'],
  ['error 0x80070005', 'error 0x80004005'],
  ['ECONNREFUSED 10.0.0.1:5432', 'ECONNREFUSED 10.0.0.1:6379'],
  ['ECONNREFUSED db:5432', 'ECONNREFUSED db:6379'],
  ['S3 is down', 'EC2 is down'],
  ['GET /v1/users', 'GET /v2/users'],
  ['reading "getUserById"', 'reading "getOrderById"'],
  ['reading "isAtEndOfDay"', 'reading "isAtTopOfBox"'],
  ['支付失败 1', '登录失败 1'],
])('%s is another error than %s', (one, other) => {
  expect(print({ message: one })).not.toBe(print({ message: other }));
});

test('any ids give one fingerprint', () => {
  const hex = fc.stringMatching(/^[0-9a-f]{8,40}$/);
  const of = (n, uuid, hash, date) =>
    print({ message: `order ${n} of ${uuid} at ${date.toISOString()} trace ${hash}` });
  const first = of(1, crypto.randomUUID(), '00000000', new Date(0));
  const dates = fc.date({ min: new Date(0), max: new Date(4e12), noInvalidDate: true });
  const same = (...ids) => of(...ids) === first;
  fc.assert(fc.property(fc.nat(), fc.uuid(), hex, dates, same), { seed: 1, numRuns: 200 });
});

test('any text has a fingerprint, which white space around it does not change', () => {
  const unit = fc.constantFrom(...'a9:.-@#/ \n😀', 'Jan', '0x', '404', 'status ', 'at ', 'T00:00');
  const same = (message, stack) =>
    print({ message, stack }) === print({ message: `\n${message}`, stack: `\n${stack}` });
  const text = fc.string({ unit, maxLength: 30, size: 'max' });
  fc.assert(fc.property(text, text, same), { seed: 1, numRuns: 100 });
});

test('services, environments, levels and tenants are kept apart', () => {
  const others = [{}, { service: 'api-1' }, { service: 'api-2' }, { environment: 'api-1' }];
  const prints = [...others, { level: 'warning' }].map((fields) => print(fields));
  expect(new Set([...prints, print({}, {}, 'globex')]).size).toBe(6);
});

test('the class and the innermost frames count, and no others', () => {
  const js = (kind, names) => ({
    stack: [`${kind}: x`, ...[...names].map((name) => `  at ${name} (/app.js:1:2)`)].join('\r\n'),
  });
  expect(print(js('Error', 'abcd'))).toBe(print(js('Error', 'abce')));
  expect(print(js('Error', 'abcd'))).not.toBe(print(js('Error', 'abxd')));
  expect(print(js('Error', 'abcd'))).not.toBe(print(js('TypeError', 'abcd')));
  const python = (names) => ({
    stack: [...names].map((name) => `  File "app.py", line 1, in ${name}\n    call()`).join('\n'),
  });
  expect(print(python('abcd'))).toBe(print(python('xbcd')));
  expect(print(python('abcd'))).not.toBe(print(python('abcx')));
});

test('a normalizer merges what the rules leave apart', () => {
  const normalizers = [linkNormalizer({ pattern: '(?i)user \\w+' })];
  const [ops, dev] = [{ message: 'User ops left' }, { message: 'user dev left' }];
  expect(print(ops)).not.toBe(print(dev));
  expect(print(ops, { normalizers })).toBe(print(dev, { normalizers }));
});
