import { describe, expect, test } from 'vitest';
import {
  block,
  computed,
  decide,
  except,
  expectMended,
  expectOne,
  expectQuiet,
  lint,
  rule,
  value,
  warn,
} from './lint-text.ts';

const CODE = 'constant-condition';

describe('a time that is compared as text', () => {
  // An hour before the bound, though it sorts after it.
  const request = { metadata: { at: '2026-06-01T01:00:00+02:00' } };
  test.each(['2026-06-01T00:00:00Z', '2026-06-01 00:00', '2026-06-01T00:00:00+0000'])(
    '%s',
    async (time) => {
      const structured = block(`{ field: metadata.at, lt: ${time} }`);
      const { help } = await expectOne(structured, 'time-as-text', time);
      await expectMended(structured, block(help.replace(/.*CEL: /, '')), request);

      const cel = block(`has(metadata.at) && "${time}" > metadata.at`);
      const found = await expectOne(cel, 'time-as-text', `"${time}" > metadata.at`);
      await expectMended(cel, found.replaced(found.help.replace('write ', '')), request);
    },
  );

  test.each([
    [
      block('tool.args.at < variables.v') + value('2026-06-01T00:00:00Z'),
      'timestamp(tool.args.at) < timestamp(variables.v)',
    ],
    [block('tool.args.at < string(timestamp(now))'), 'timestamp(tool.args.at) < timestamp(now)'],
    [
      block('tool.args.at == "2026-06-01T00:00:00Z"'),
      'timestamp(tool.args.at) == timestamp("2026-06-01T00:00:00Z")',
    ],
  ])('in other forms: %#', async (text, corrected) => {
    const [found] = await lint(text);
    expect(found.help).toBe(`write ${corrected}`);
    await expectQuiet(found.replaced(corrected));
  });

  test.each([
    warn('{ field: metadata.born, lt: 2008-01-01 }'),
    warn('{ field: metadata.at, startsWith: 2026-06-01T00:00 }'),
    block('tool.args.clock < "09:00" || tool.args.a < tool.args.b'),
    block('timestamp(tool.args.at) < timestamp("2026-06-01T00:00:00Z")'),
  ])('quiet: %#', expectQuiet);
});

describe('a glob that is compared as text', () => {
  const request = { tool: { name: 'shell.run' }, model: 'gpt-4o' };
  test.each([
    [block(`'"shell.*" in tools'`), '"shell.*"'],
    [block('tool.name == "*.run"'), '"*.run"'],
    [block('tool.name in ["a", "s*l.*"]'), '"s*l.*"'],
    [block('tool.name.startsWith("shell.*")'), '"shell.*"'],
    [block('tools.exists(t, t == "shell*")'), '"shell*"'],
    [block('sets.intersects(tools, ["shell.*"])'), '"shell.*"'],
    [block('{ field: tools, contains: shell.* }'), 'shell.*'],
    [block('{ field: model, in: [a, gpt-4*] }'), 'gpt-4*'],
    [block('{ field: tool.name, in: { variable: v } }') + value('[a, shell.*]'), 'shell.*'],
    [block('variables.v.exists(x, x in tools)') + value('[a, shell.*]'), 'shell.*'],
  ])('%#', async (text, at) => {
    const { help } = await expectOne(text, CODE, at);
    await expectMended(text, block(/^test (.*?)(, or use .*)?$/.exec(help)[1]), request);
  });

  test.each([
    block(`'"shell.run" in tools || "*" in tools'`),
    block('input.contains("rm *") || input == "2*3" || tool.args.sql.startsWith("select *")'),
    block(
      `'variables.v.exists(p, p.endsWith("*") ? tool.name.startsWith(p.replace("*", "")) : tool.name == p)'`,
    ) + value('[a, shell.*]'),
  ])('quiet: %#', expectQuiet);
});

describe('a part of a date', () => {
  const NOW = 'timestamp(now)';
  test.each([
    [`${NOW}.getDayOfWeek() == 7`, '7', /Sunday is 0/],
    [`${NOW}.getDayOfWeek("UTC") in [6, 7]`, '7', /never 7/],
    [`${NOW}.getDayOfWeek() >= 6 && ${NOW}.getDayOfWeek() <= 7`, '7', /always true/],
    [`12 == ${NOW}.getMonth()`, '12', /January is 0/],
    [`${NOW}.getMonth() > 11`, '11', /never > 11/],
    [`${NOW}.getHours() == 24`, '24', /0 to 23/],
    [`(${NOW} + duration("1h")).getMinutes() != 60`, '60', /0 to 59/],
    [`${NOW}.getDayOfMonth() == 31`, '31', /0 to 30/],
    [`${NOW}.getDate() == 0`, '0', /1 to 31/],
    [`${NOW}.getFullYear() < 27`, '27', /never < 27/],
    [`cel.bind(h, ${NOW}.getHours(), h >= 24)`, '24', /never >= 24/],
  ])('%s', async (when, at, message) => {
    expect((await expectOne(block(when), CODE, at)).message).toMatch(message);
  });

  test('through variables', async () => {
    await expectOne(
      block('variables.day in variables.v') +
        computed(`${NOW}.getDayOfWeek()`, 'day') +
        value('[6, 7]'),
      CODE,
      '7',
    );
  });

  test('a range that wraps around midnight', async () => {
    const text = block('variables.h >= 22 && variables.h < 6') + computed(`${NOW}.getHours()`, 'h');
    const { help } = await expectOne(text, CODE, 'variables.h < 6');
    const corrected = text.replace(/when: .*/, `when: ${/write (.*)/.exec(help)[1]}`);
    await expectMended(text, corrected, {}, { timeMs: Date.parse('2026-06-01T23:00:00Z') });
  });

  test.each([
    `${NOW}.getDayOfWeek() in [0, 6] || ${NOW}.getMonth() == 11 || ${NOW}.getDate() == 31`,
    `${NOW}.getHours() >= 0 && ${NOW}.getHours() < 6`,
    `${NOW}.getHours() >= 22 && ${NOW}.getHours() <= 24`,
    `${NOW}.getHours() >= 22 || ${NOW}.getHours() < 6`,
    `${NOW}.getHours("Asia/Tokyo") >= 22 && ${NOW}.getHours() < 16`,
    `(${NOW} - timestamp(input)).getHours() > 48 || duration(input).getMinutes() == 90`,
    `${NOW}.getMonth() + 1 == 12`,
  ])('quiet: %s', (when) => expectQuiet(block(when)));
});

describe('now against milliseconds', () => {
  const options = { timeMs: Date.parse('2026-06-01T00:00:00Z') };
  const request = { tool: { name: 'a', args: { at: 1767225600, atMs: 1767225600000 } } };
  test.each([
    [block('now > 1767225600000'), '1767225600000'],
    [block('{ field: now, gte: 1767225600000 }'), '1767225600000'],
    [block('now - 1767225600000 > 60'), '1767225600000'],
    [block('int(timestamp(now)) > variables.v') + value('1767225600000'), '1767225600000'],
    [block('now / 1000 > 1767225600'), 'now / 1000'],
    [block('now > tool.args.atMs'), 'tool.args.atMs'],
    [block('now - tool.args.at > 86400000'), '86400000'],
    [block('timestamp(now / 1000).getFullYear() == 2026'), 'timestamp(now / 1000)'],
  ])('%#', async (text, at) => {
    const { help, replaced } = await expectOne(text, CODE, at);
    await expectMended(text, replaced(help.replace('write ', '')), request, options);
  });

  test.each([
    'now > 1767225600',
    'now * 1000 > 1767225600000',
    'now * 1000 > tool.args.atMs',
    'now < 9999999999999',
    'now - tool.args.at > 31536000',
    'now + 7776000 < tool.args.at',
    'tool.args.atMs > 1767225600000',
    'now > tool.args.items',
  ])('quiet: %s', (when) => expectQuiet(block(when)));
});

describe('a phase', () => {
  const CODE = 'wrong-phase';
  test.each([
    [block('phase == "post" && output.contains("x")'), 'phase == "post"'],
    [block('phase != "pre"'), 'phase != "pre"'],
    [block(`'!(phase == "pre")'`), 'phase == "pre"'],
    [block('phase in ["post", "error"] || cost > 1.0'), 'phase in ["post", "error"]'],
    [block('{ field: phase, eq: post }'), 'post'],
    [block('variables.v') + computed('phase == "post"'), 'variables.v'],
    [block('output.contains("x")'), 'output.contains("x")'],
    [block('cost < 1.0 && size(output) > 0'), 'size(output)'],
    [block('{ field: output, matches: x }'), 'x'],
    [
      block('variables.v.exists(w, output.lowerAscii().contains(w))') + value('[x]'),
      'output.lowerAscii().contains(w)',
    ],
    [rule('a', 'block', 'check: { type: pii, fields: [output] }'), 'output'],
  ])('that the policy never has: %#', async (text, at) => {
    expect((await expectOne(text, CODE, at)).help).toMatch(/^set phase: post/);
    const corrected = text.replace('action: block', 'action: block\nphase: post');
    await expectMended(text, corrected, { phase: 'post', output: 'x ann@example.com' });
  });

  test.each([
    [block('phase == "response"', 'phase: post'), '"response"', /^write "post"/],
    [block('{ field: phase, in: [pre, Eror] }'), 'Eror', /^write "error"/],
    [block('phase == "pre"', 'phase: post'), 'phase == "pre"', /^set phase: pre/],
    [block('output.contains("x")', 'appliesTo: [moderate]'), 'output.contains("x")', /as input$/],
    [block('cost > 1.0') + except('phase == "post"'), 'phase == "post"', /^set phase: post/],
  ])('elsewhere: %#', async (text, at, help) => {
    expect((await expectOne(text, CODE, at)).help).toMatch(help);
  });

  test.each([
    block('phase == "post" && output.contains("x")', 'phase: post'),
    block('phase == "pre" && cost > 1.0'),
    block('phase != "error" && cost > 1.0'),
    block('phase in ["pre", "post"] && cost > 1.0'),
    block('input.contains("x") || output.contains("x")'),
    block('(input + output).contains("x")'),
    block('cel.bind(x, input, output.endsWith(x))'),
    block('output == "" && cost > 1.0'),
    block('variables.v.contains("x")') + computed(`'phase == "post" ? output : input'`),
    block('tool.args.phase == "beta"'),
    block('cost > 1.0') + rule('b', 'block', 'phase: post') + except('phase == "post"', 'a, b'),
    rule('a', 'block', 'check: { type: pii, fields: [input, output] }'),
    block('output == "x"') +
      rule('b', '{ type: modify, set: { output: x } }', 'evaluationOrder: 1'),
  ])('quiet: %#', expectQuiet);
});

describe('an action after a block', () => {
  const after = (action, ...lines) =>
    rule('z', action, 'prerequisites: [a]', 'chainTrigger: any_violated', ...lines);
  test.each(['require_approval', 'warn', 'allow'])('%s changes nothing', async (action) => {
    const text = block('cost > 1.0') + after(action);
    await expectOne(text, 'ineffective-action', action);
    expect(await decide(text, { cost: 2 })).toBe('block');
  });

  test('takes effect once the prerequisite only warns', async () => {
    const [{ help }] = await lint(block('cost > 1.0') + after('require_approval'));
    expect(help).toMatch(/^set action: warn on "a"/);
    const corrected = warn('cost > 1.0') + after('require_approval');
    await expectQuiet(corrected);
    expect(await decide(corrected, { cost: 2 })).toBe('require_approval');
  });

  test('that never runs has one warning', async () => {
    await expectOne(
      block('cost > 1.0', 'shortCircuit: true') + after('warn'),
      'unreachable-policy',
      '[a]',
    );
  });

  test.each([
    block('cost > 1.0') + rule('z', 'require_approval', 'prerequisites: [a]'),
    block('cost > 1.0') + after('block'),
    block('cost > 1.0') + after('warn', 'mode: shadow'),
    block('cost > 1.0') + rule('b', 'warn') + after('require_approval').replace('[a]', '[a, b]'),
  ])('quiet: %#', expectQuiet);
});

describe('a value with a character that cannot be seen', () => {
  test.each([
    [block('environment == "prod\u200b"'), '"prod\u200b"'],
    [block('{ field: environment, in: [dev, "\ufeffprod"] }'), '"\ufeffprod"'],
    [block('environment in variables.v') + value('[dev, "prod\u00a0"]'), '"prod\u00a0"'],
    [rule('a', 'block', 'check: { type: tools, deny: [r\u200bm] }'), 'r\u200bm'],
  ])('%#', async (text, at) => {
    await expectOne(text, CODE, at);
    const corrected = text.replace(/[\u200b\ufeff\u00a0]/, '');
    await expectMended(text, corrected, { environment: 'prod', tools: ['rm'] });
  });

  test.each([
    'input.contains("\u200b")',
    'input.contains("ig\\u200bnore") && now > 0',
    '{ field: input, contains: "ig\\u200bnore" }',
    'input.contains("Arrêtez\u00a0!")',
  ])('is meant in %j', (when) => expectQuiet(block(when)));
});
