import { describe, expect, it } from 'vitest';
import { decide, frameOf, link } from '../support/cel.ts';

const tools = Array.from({ length: 100_000 }, (_, at) => `t${at}`);
const large = {
  tools,
  input: 'a'.repeat(1_000_000),
  output: `${'a'.repeat(200_000)}b${'a'.repeat(200_000)}`,
  metadata: {
    wide: Object.fromEntries(tools.slice(0, 50_000).map((name) => [name, 1])),
    pattern: '(a|b){1000}c'.repeat(50),
    short: 'a+b',
  },
};
const NESTED = 'tools.all(a, tools.all(b, a != "" && b != ""))';

/** Binds `x` to `start`, and then to `step` 40 times over. */
const doubled = (start, step, result = 'x') =>
  `cel.bind(x, ${start}, ${`cel.bind(x, ${step}, `.repeat(40)}${result}${')'.repeat(41)}`;

describe('the cost limit', () => {
  it.each([
    NESTED,
    'tools.exists(a, "x" in tools)',
    'tools.exists(a, tools.exists(b, b == "x"))',
    'tools.all(a, tools == tools)',
    'tools.all(a, size(tools + tools) > 0)',
    'tools.all(a, size(metadata.wide) > 0)',
    'tools.all(a, metadata.wide.exists(k, true))',
    'tools.exists(a, input.contains("b"))',
    'tools.exists(a, input.contains(a))',
    'tools.exists(a, input.matches("[bc]$"))',
    'tools.exists(a, input > output)',
    'input.matches(metadata.pattern)',
    'input.replace("a", input) == ""',
    'input.replace("", input) == ""',
    'tools.join(input) == ""',
    'size(tools.map(t, input)) == 0',
    `"${'%s'.repeat(50)}".format([${'input,'.repeat(50)}]) == ""`,
    `size([input]${'.map(s, s + s)'.repeat(30)}) == 0`,
    `[1]${'.map(l, [l, l, l, l])'.repeat(30)} == []`,
    'size(lists.range(now)) == 0',
    'tools.all(t, size(lists.range(1000)) > 0)',
    'tools.all(t, size(tools.sort()) > 0)',
    'tools.all(t, size(tools.sortBy(u, u)) > 0)',
    'tools.all(t, size(tools.distinct()) > 0)',
    'tools.all(t, size(tools.reverse()) > 0)',
    'tools.all(t, size(tools.slice(1, 90000)) > 0)',
    'tools.all(t, size([tools].flatten()) > 0)',
    'tools.all(t, sets.contains(tools, [t]))',
    'tools.all(t, !sets.intersects(["x"], tools))',
    'tools.all(t, size([metadata, metadata].distinct()) == 1)',
    'tools.all(t, tools.exists(i, u, true))',
    'tools.all(t, metadata.wide.exists(k, v, true))',
    'cel.bind(r, lists.range(9999), tools.all(t, math.greatest(r) > 0))',
    'tools.all(t, path.clean(input) != "")',
    'tools.all(t, !path.within(input, "/a"))',
    'tools.all(t, !isURL(input))',
    'cel.bind(u, url("/" + input), tools.all(t, u == u))',
    'cel.bind(u, url("/?" + input), tools.all(t, size(u.getQuery()) > 0))',
    'tools.all(t, size(base64.decode(input)) > 0)',
    'tools.all(t, json.decode(input) == 1)',
    'size(regex.extractAll(input, "a*b|a")) == 0',
    'regex.extract(input, "(?:a|b){1000}c|a$").hasValue()',
    'regex.extract(input, metadata.pattern).hasValue()',
    'regex.replace(input, "a", input) == ""',
    `size(${doubled('input', 'x + x')}) == 0`,
    `size(${doubled('"a"', 'x + x')}) == 0`,
    `size(${doubled('tools', 'x + x')}) == 0`,
    `${doubled('1', '[x, x]')} == ${doubled('1', '[x, x]')}`,
    `${doubled('cost', '{1: x, 2: x}', 'x == x')}`,
    `${doubled('cost', '[x, x]', 'size(x.flatten(99)) == 0')}`,
    `optional.of(1)${'.optMap(x, [x, x, x, x])'.repeat(30)}.value() == []`,
  ])('stops %s', (source) => expect(decide(source, large)).toContain('cost limit exceeded'));

  it.each([
    'tools.all(t, t.startsWith("t") && size(t) < 10 && !(t in ["a", "b"]))',
    'tools.all(t, t.matches("^t[0-9]+$"))',
    'size(tools.filter(t, t != "").map(t, t.upperAscii())) == size(tools)',
    'metadata.wide.all(k, metadata.wide[k] == 1)',
    'input.lowerAscii().trim().replace("a", "b").split("c").size() == 1',
    '!input.matches("^(a+)+b$") && !input.matches(metadata.short)',
    '!input.contains(output) && input.lastIndexOf(output) == -1',
    'size(tools.sort()) == size(tools.distinct())',
    'sets.equivalent(tools, tools.reverse())',
    'tools.all(i, t, t == "t" + string(i))',
    'size(metadata.wide.transformMap(k, v, v + 1)) == 50000',
    'size(json.decode("\\"" + input + "\\"")) == size(input)',
    'path.within("/a/" + input, "/a") && isURL("https://example.com/" + input)',
    'regex.extract(input, "(a+)").hasValue()',
    'cel.bind(unused, lists.range(now), size(tools) > 0)',
    'cel.bind(sorted, tools.sort(), sorted[0] < sorted[1] && sorted[1] < sorted[2])',
  ])('lets one pass through: %s', (source) => expect(decide(source, large)).toBe(true));

  it.each(['cost > 1', '"x" in tools', 'tools.exists(t, t == "x")', 'input in ["a", "b"]'])(
    'never fails %s, which still decides a conjunction',
    (test) => expect(decide(`${NESTED} && ${test}`, large)).toBe(false),
  );

  it('starts afresh for each evaluation', () => {
    const frame = frameOf(large);
    expect(link(NESTED)(frame)).toHaveProperty('message');
    expect(link('tools.all(t, t != "")')(frame)).toBe(true);
  });
});
