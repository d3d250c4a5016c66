import { describe, expect, test } from 'vitest';
import { NearMisses } from '../../../src/compiler/lint/rules/near-misses.ts';
import {
  block,
  computed,
  doc,
  except,
  expectMended,
  expectOne,
  expectQuiet,
  rule,
  value,
} from './lint-text.ts';

const described = (what, name, key = 'amount') =>
  doc(
    'Schema',
    name,
    `describes: { ${what}: ${name} }`,
    `schema: { type: object, required: [${key}], properties: { ${key}: { type: number } } }`,
  );
const DISCOUNT = described('tool', 'discount');
const CALL = { tool: { name: 'discount', args: { amount: 5 } } };

describe('a near miss', () => {
  test.each([
    ['discont', 'discount'],
    ['discoun', 'discount'],
    ['disscount', 'discount'],
    ['dicsount', 'discount'],
    ['refumd', 'refund'],
    ['Refund', 'refund'],
    ['sendEmail', 'send_email'],
    ['send-email', 'send_email'],
    ['sned_email', 'send_email'],
    ['order.shiped', 'order.shipped'],
  ])('%s is a slip for %s', (written, known) => {
    expect(new NearMisses().add(known).meantBy(written)).toBe(known);
  });

  test.each([
    ['get_user', 'get_users'],
    ['list_invoice', 'list_invoices'],
    ['search_v1', 'search_v2'],
    ['search_v12', 'search_v21'],
    ['search_v1.1', 'search_v11'],
    ['search', 'search2'],
    ['get_user', 'set_user'],
    ['unlock', 'unblock'],
    ['charge', 'change'],
    ['encode', 'decode'],
    ['import', 'export'],
    ['create_chat', 'create_chart'],
    ['get_contacts', 'get_contracts'],
    ['order.create', 'order.created'],
    ['refund*', 'refund'],
    ['refund?', 'refund'],
  ])('%s and %s are two names', (one, other) => {
    expect(new NearMisses().add(one).meantBy(other)).toBeUndefined();
    expect(new NearMisses().add(other).meantBy(one)).toBeUndefined();
  });
});

describe('misspelt-name', () => {
  test.each([
    [block('tool.name == "discont"'), '"discont"'],
    [block('tool.name in ["other", "discont"]'), '"discont"'],
    [block(`'"discont" in tools'`), '"discont"'],
    [block('tools.exists(t, t == "discont")'), '"discont"'],
    [block('{ field: tool.name, eq: discont }'), 'discont'],
    [block('{ field: tools, contains: discont }'), 'discont'],
    [block('tool.name in variables.v') + value('[other, discont]'), 'discont'],
    [block('variables.v') + computed('tool.name == "discont"'), '"discont"'],
    [rule('a', 'block', 'check: { type: tools, deny: [discont] }'), 'discont'],
  ])('gives the text that makes it fire: %s', async (policy, at) => {
    const { help, replaced } = await expectOne(DISCOUNT + policy, 'misspelt-name', at);
    await expectMended(DISCOUNT + policy, replaced(/^write (.*?);/.exec(help)[1]), CALL);
  });

  test('covers action types and exceptions', async () => {
    const policy = block('action.actionType == "order.shiped"', 'appliesTo: [dispatch]');
    const text = described('actionType', 'order.shipped') + policy;
    const { message } = await expectOne(text, 'misspelt-name', '"order.shiped"');
    expect(message).toContain('the action type "order.shipped"');
    const excepted = block('cost > 1') + except('tool.name == "discont"');
    await expectOne(DISCOUNT + excepted, 'misspelt-name', '"discont"');
  });

  test.each([
    block('tool.name == "discont"') + described('tool', 'discont'),
    block('tool.name == "Discount" || tool.name == "discount"'),
    block('tool.name.startsWith("discoun")'),
    block('tool.name.upperAscii() == "DISCOUNT"'),
    block('agentId == "discont"'),
    block('tool.name == "discont"') +
      rule('b', 'block', 'check: { type: tools, allow: [discont] }'),
  ])('is quiet for %s', (policy) => expectQuiet(DISCOUNT + policy));
});

describe('args-of-any-tool', () => {
  test.each([
    ['"discount" in tools', 'tool.args.amout > 3'],
    ['"discount" in tools', 'has(tool.args.amout)'],
    ['tools.exists(t, t == "discount")', 'tool.args.?amout.orValue(0) > 3'],
  ])('gives the test that lets the Schema check %s && %s', async (picks, reads) => {
    const text = DISCOUNT + block(`'${picks} && ${reads}'`);
    const { help, replaced } = await expectOne(text, 'args-of-any-tool', picks);
    expect(help).toBe('write tool.name == "discount"');
    await expectOne(replaced(help.slice(6)), 'unknown-field', expect.stringContaining('amout'));
  });

  test('reads the structured form, and one side of an ||', async () => {
    const all =
      '{ all: [{ field: tools, contains: discount }, { field: tool.args.amount, gt: 3 }] }';
    const { help } = await expectOne(DISCOUNT + block(all), 'args-of-any-tool', expect.any(String));
    expect(help).toBe("write { field: tool.name, eq: 'discount' }");
    const either = block('cost > 1 || "discount" in tools && tool.args.amount > 3');
    await expectOne(DISCOUNT + either, 'args-of-any-tool', '"discount" in tools');
  });

  test.each([
    `'"discount" in tools'`,
    `'"discount" in tools || tool.args.amount > 3'`,
    `'!("discount" in tools) && tool.args.amount > 3'`,
    `'"shell" in tools && tool.args.amount > 3'`,
    `'"discount" in tools && tool.name == "pay" && tool.args.total > 3'`,
    `'"discount" in tools && tool.args.total > 3'`,
  ])('is quiet for %s', (when) =>
    expectQuiet(DISCOUNT + described('tool', 'pay', 'total') + block(when)),
  );
});
