import { describe, expect, test } from 'vitest';
import {
  block,
  computed,
  doc,
  except,
  expectMended,
  expectOne,
  expectQuiet,
  lint,
  rule,
  schema,
  value,
  warn,
} from './lint-text.ts';

describe('a value that YAML spells in another way', () => {
  const CODE = 'respelled-value';
  const places = [
    (one) => block(`{ field: metadata.x, in: [${one}] }`),
    (one) => block(`{ field: metadata.x, eq: ${one} }`),
    (one) => block('{ field: metadata.x, in: { variable: v } }') + value(`[a, ${one}]`),
    (one) =>
      block('metadata.?x.orValue("") in variables.v.a') + value(`\n  a:\n    - ${one}\n    - b`),
  ];
  const SPELLINGS = ['02134', '1.10', '1.0', '0x1F', '0o17', '1e3', '+4915112345678', '~'];
  test.each(SPELLINGS)('%s matches once it is in quotes', async (written) => {
    for (const place of places) {
      const { help } = await expectOne(place(written), CODE, written);
      expect(help).toContain(`write "${written}"`);
      await expectMended(place(written), place(`"${written}"`), { metadata: { x: written } });
    }
  });

  test.each([
    [warn('{ field: metadata.x, in: [TRUE, yes] }'), 'TRUE'],
    [warn('{ field: metadata.x, contains: 007 }'), '007'],
    [warn('metadata.?x.orValue("") == variables.v') + value('1.10'), '1.10'],
    [block('cost > 1.0') + except('{ field: metadata.x, eq: 007 }'), '007'],
    [schema('zip: { enum: [02134] }'), '02134'],
    [schema('v: { const: 1.10 }'), '1.10'],
    [rule('a', '{ type: modify, set: { metadata: { version: 1.10 } } }'), '1.10'],
    [doc('Template', 't', 'payload: { to: +4915112345678 }'), '+4915112345678'],
    [
      doc(
        'Test',
        't',
        'cases: [{ name: a, request: { cost: 0.50, metadata: { zip: 02134 } }, expect: { decision: allow } }]',
      ),
      '02134',
    ],
  ])('elsewhere: %#', (text, at) => expectOne(text, CODE, at));

  test.each([
    warn('{ field: cost, gt: 1.0 }'),
    warn('{ field: cost, eq: 1.50 }'),
    warn('{ field: metadata.x, lte: 1e3 }'),
    warn('{ field: metadata.price, eq: 9.90 }'),
    warn('{ field: metadata.x, in: [2134, 1.1, -3, null, "007", NO] }'),
    warn('{ field: metadata.x, eq: True }'),
    warn('{ field: metadata.x, eq: 1.1 }', 'description: Since 1.10'),
    warn('{ field: metadata.x, eq: 1.50 }') + schema('x: { type: number }'),
    warn('metadata.?x.orValue(0) == 1.10', 'evaluationOrder: 010'),
    warn('cost > variables.v[environment]', 'failureMode: fail_open') +
      value('{ a: 1.50, b: 1e3 }'),
    rule('a', 'block', 'check: { type: spend, limit: 1.50, window: 1d }'),
    rule('a', '{ type: modify, set: { metadata: { temperature: 1.0, a: null } } }'),
    rule('a', '{ type: modify, set: { headers: { server: ~ } } }', 'appliesTo: [gateway]'),
    schema('x: { type: number, minimum: 0.10, enum: [1.0, 1.50] }'),
  ])('quiet: %#', expectQuiet);

  test('a long list gets only so many warnings', async () => {
    const items = Array.from({ length: 50 }, (_, at) => `0${at + 1}`);
    expect(await lint(warn(`{ field: metadata.x, in: [${items}] }`))).toHaveLength(20);
  });
});

describe('an item that can only fault', () => {
  const looping = (body, list) => block(`'variables.v.exists(x, ${body})'`) + value(list);
  test.each([
    ['cidr(x).containsIP(input)', '[10.0.0.0/8, 10.0.0.0/33]', '10.0.0.0/33'],
    ['ip(x) == ip(input)', '[10.0.0.1, localhost]', 'localhost'],
    ['cidr(input).containsIP(x)', '[10.0.0.256]', '10.0.0.256'],
    ['cost > 1.0 && input.matches(x)', '[a, "(b"]', '"(b"'],
    ['regex.extract(input, x).hasValue()', '["*a"]', '"*a"'],
    ['timestamp(x.from) < timestamp(now)', '[{ from: soon }]', 'soon'],
    ['x.all(y, duration(y) > duration(input))', '[[1h, 1 day]]', '1 day'],
    ['url(x).getHostname() == input', '[example.com]', 'example.com'],
    ['timestamp(now).getHours(x) > 9', '[UTC, Mars/Base]', 'Mars/Base'],
    ['input.startsWith(x)', '[a, 7]', '7'],
    ['cidr(x).containsIP(input)', '{ office: 1 }', 'office'],
    ['y, cidr(y).containsIP(input)', '{ a: office }', 'office'],
  ])('%s in %s', async (body, list, at) => {
    expect((await expectOne(looping(body, list), 'invalid-value', at)).severity).toBe('error');
  });

  test.each([
    ['cidr(x).containsIP(input)', '10.0.0.1'],
    ['timestamp(x) < timestamp(now)', '2026-01-01'],
    ['duration(x) > duration(input)', '2d'],
  ])('the help for %s corrects %s', async (body, item) => {
    const { help, replaced } = await expectOne(looping(body, `[${item}]`), 'invalid-value', item);
    await expectQuiet(replaced(/write (.*)/.exec(help)[1]));
  });

  test('is found behind a computed key, and through another variable', async () => {
    const ranges = value('{ prod: [10.0.0.0/8], test: [none] }');
    const own = computed('variables.v[?environment].orValue([])', 'own');
    await expectOne(
      block('variables.own.exists(x, cidr(x).containsIP(input))') + own + ranges,
      'invalid-value',
      'none',
    );
  });

  test('is a warning in a list that a condition has itself', async () => {
    await expectOne(block(`'["a", "("].exists(p, input.matches(p))'`), 'faulting-item', '"("');
  });

  test.each([
    looping('cidr(x).containsIP(input)', '[10.0.0.0/8, "::1/128"]'),
    looping('isCIDR(x) && cidr(x).containsIP(input)', '[10.0.0.0/8, a]'),
    looping(
      'x.contains("/") ? cidr(x).containsIP(input) : ip(x) == ip(input)',
      '[10.0.0.0/8, 10.0.0.1]',
    ),
    looping(
      'x.kind == "re" && input.matches(x.text)',
      '[{ kind: re, text: a }, { kind: plain, text: ( }]',
    ),
    looping('input.contains(x)', '["(", "*"]'),
    looping('x.matches("^a")', '["("]'),
    block('variables.v.filter(x, isIP(x)).exists(x, ip(x) == ip(input))') + value('[a]'),
    block('timestamp(metadata.?at.orValue("")) < timestamp(now)'),
  ])('quiet: %#', expectQuiet);
});
