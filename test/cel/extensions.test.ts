import { describe, expect, it } from 'vitest';
import { evaluateExpression } from '../../src/cel/evaluate.ts';
import { FUNCTIONS } from '../../src/cel/functions/functions.ts';
import { usesExtensions } from '../../src/model/policy/expression-extensions.ts';
import { directReadsOf } from '../../src/model/policy/reads.ts';
import { normalizeExpression } from '../../src/review/diff/normalize.ts';
import { compile, decide, frameOf, link } from '../support/cel.ts';

describe('values', () => {
  it.each([
    ['math.greatest(2, 7.5, 3u)', 7.5],
    ['math.least([2.0, 2, 9u])', 2],
    ['math.least(4)', 4n],
    ['math.greatest(9007199254740992, 9007199254740993)', 9007199254740993n],
    [`math.greatest(${Array.from({ length: 50 }, (_, at) => at)})`, 49n],
    ['[2.5, -2.5, 0.49999999999999994].map(x, math.round(x))', [3, -3, 0]],
    ['[math.ceil(-2.5), math.floor(-2.5), math.trunc(-2.5)]', [-2, -3, -2]],
    ['[math.abs(-4), math.abs(4u), math.sign(-0.0), math.sign(9u)]', [4n, 4n, 0, 1n]],
    ['[math.sqrt(16), math.sqrt(-1.0)]', [4, Number.NaN]],
    ['[math.isInf(-1.0 / 0.0), math.isNaN(1.0), math.isFinite(0.0 / 0.0)]', [true, false, false]],
    ['[math.bitAnd(6, -3), math.bitOr(6u, 1u), math.bitXor(6, 3)]', [4n, 7n, 5n]],
    ['[math.bitNot(5), math.bitNot(1u)]', [-6n, 2n ** 64n - 2n]],
    ['[math.bitShiftLeft(3, 63), math.bitShiftLeft(3u, 63)]', [-(2n ** 63n), 2n ** 63n]],
    ['[math.bitShiftRight(-1, 60), math.bitShiftLeft(1, 9223372036854775807)]', [15n, 0n]],
    ['["a", "b", "c"].slice(1, 3) + [].slice(0, 0)', ['b', 'c']],
    ['["a", ["b", ["c"]], []].flatten()', ['a', 'b', ['c']]],
    ['[[["a"]]].flatten(0) + [[["b"]]].flatten(9)', [[['a']], 'b']],
    ['[2, 2.0, 2u, "2", [2], [2.0], null, null].distinct()', [2n, '2', [2n], null]],
    ['[{"a": 1, "b": 2}, {"b": 2.0, "a": 1}].distinct().size()', 1n],
    ['[9007199254740992, 9007199254740993, 0.0, -0.0].distinct().size()', 3n],
    ['[0.0 / 0.0, 0.0 / 0.0].distinct().size()', 2n],
    ['["😀", "\\uffff", "a"].sort()', ['a', '\uffff', '😀']],
    ['[10, 9.5, 2u].sort()', [2n, 9.5, 10n]],
    ['["bb", "c", "aa"].sortBy(s, size(s))', ['c', 'bb', 'aa']],
    ['lists.range(3).reverse() + dyn([7, 8]).reverse() + lists.range(0)', [2n, 1n, 0n, 8n, 7n]],
    ['[[].first().hasValue(), [1, null].last().hasValue()]', [false, true]],
    ['[sets.contains([], []), sets.contains([1], [1, 2])]', [true, false]],
    ['[sets.equivalent([1, 1], [1u]), sets.equivalent([1, 2], [1])]', [true, false]],
    ['[sets.intersects([[1]], [[1.0]]), sets.intersects([1], [])]', [true, false]],
    ['sets.contains([ip("::1")], [ip("0::1")])', true],
    ['regex.extract("id=7;id=8", r"id=(\\d)")', '7'],
    [
      '[regex.extract("a", "b").hasValue(), regex.extract("a", "a(b?)").hasValue()]',
      [false, false],
    ],
    ['regex.extractAll("a1 b c3", r"[a-z](\\d)?")', ['1', '3']],
    ['regex.extractAll("baa😀", "a*")', ['', 'aa', '']],
    ['regex.replace("ab", "(a)|(b)", r"[\\2\\0\\\\$1]")', '[a\\$1][bb\\$1]'],
    ['[0, 2, -5].map(n, regex.replace("aaa", "a", "b", n))', ['aaa', 'bba', 'bbb']],
    ['regex.replace("a😀", "", "-")', '-a-😀-'],
    ['["a", "b+"].map(p, regex.extractAll("abb", p))', [['a'], ['bb']]],
    ['["/+8=", "/+8", "/+\\r\\n8="].all(s, base64.decode(s) == b"\\xff\\xef")', true],
    ['{"a": 1, "b": 2}.transformList(k, v, k + string(v))', ['a1', 'b2']],
    ['["a", "b"].transformMap(i, v, i > 0, v + v)', new Map([[1n, 'bb']])],
    ['{"a": "x"}.transformMapEntry(k, v, {v: k, k: v})', { x: 'a', a: 'x' }],
    ['[[5, 6]].transformList(i, v, v.transformList(j, i, i + j))', [[5n, 7n]]],
    ['[[5]].transformList(i, v, v.map(v, v + i))', [[5n]]],
    ['[0, 1].exists(i, v, 1 / v == 1)', true],
    ['cel.bind(x, 1, cel.bind(x, x + 1, x) + x)', 3n],
    ['cel.bind(x, 1 / 0, true || x == 1)', true],
    [
      '[1, 2].map(n, cel.bind(x, n * 2, [0, 1].map(n, x + n)))',
      [
        [2n, 3n],
        [4n, 5n],
      ],
    ],
    ['optional.none().optMap(x, 1 / 0).hasValue()', false],
    ['optional.of(null).optMap(x, [x])', [null]],
    ['{"a": {}}.?a.optFlatMap(x, x.?b).orValue("none")', 'none'],
    ['[?[1][?0], ? ([1] [?1]), 2, ?(optional.of(3)), true ? 4 : 5]', [1n, 2n, 3n, 4n]],
    ['1 in[?[?optional.of(1)][?0]]', true],
    ['[ // [?\n ?optional.of("[?"), optional.none()].size()', 2n],
    ['{?"a": optional.none(), "b": 1, ?("c"): optional.of(2)}', { b: 1n, c: 2n }],
    ['[optional.of(1), optional.none()].unwrapOpt()', [1n]],
    ['[type(ip("::")) == net.IP, type(cidr("::/0")) == net.CIDR]', [true, true]],
    ['"%s".format([[ip("::0"), cidr("10.0.0.1/8").masked()]])', '[::, 10.0.0.0/8]'],
  ])('%s', (source, expected) => expect(evaluateExpression(source)).toEqual(expected));

  it.each([
    ['math.greatest([])', 'one or more numbers'],
    ['math.least(1, dyn("a"))', 'one or more numbers'],
    ['math.least(1, 0.0 / 0.0)', 'NaN'],
    ['math.abs(-9223372036854775808)', 'out of range'],
    ['[-1].map(n, math.bitShiftLeft(1, n))', 'negative'],
    ['[1].slice(0, 2)', 'out of range'],
    ['[1, 2].slice(2, 1)', 'wrong order'],
    ['[-1].map(n, [1].flatten(n))', 'negative'],
    ['lists.range(-1)', 'negative'],
    ['[1, "a"].sort()', 'no order'],
    ['[1.0, 0.0 / 0.0].sort()', 'no order'],
    ['dyn({"a": 1}).sortBy(k, k)', 'no such overload'],
    ['["(a)(b)"].map(p, regex.extract("ab", p))', 'more than one group'],
    ['["\\\\"].map(r, regex.replace("a", "a", r))', 'backslash'],
    ...['a', 'YQ=', 'YQ===', '====', 'Y Q=', '-_8='].map((s) => [
      `base64.decode("${s}")`,
      'not base64',
    ]),
    ['[1, 2].transformMapEntry(i, v, {"k": v})', 'same key twice'],
    ['[1].transformMapEntry(i, v, dyn(v))', 'no such overload'],
    ['dyn(1).all(i, v, true)', 'no such overload'],
    ['cel.bind(x, {}.a, x == 1)', 'no such key'],
    ['optional.of(1).optFlatMap(x, dyn(x))', 'no such overload'],
    ['[?dyn(1)]', 'no such overload'],
    ['{?"a": dyn(1)}', 'no such overload'],
  ])('%s faults', (source, message) => expect(() => evaluateExpression(source)).toThrow(message));

  it('keeps nothing of one request for the next', () => {
    const condition = link('cel.bind(x, input + "!", x == "a!")');
    const results = ['a', 'b', 'a'].map((input) => condition(frameOf({ input })));
    expect(results).toEqual([true, false, true]);
  });
});

describe('a variable with the name of a namespace', () => {
  const namespaces = [...FUNCTIONS.keys()].flatMap((name) => name.split('.').slice(0, -1));

  it.each([...new Set(namespaces), 'cel', 'url', 'cidr', 'net'])('%s is still a string', (name) => {
    const tests = ['startsWith("/")', 'contains("a")', 'replace("a", "b", 1) == "/b"'];
    const source = `tools.all(${name}, ${tests.map((test) => `${name}.${test}`).join(' && ')})`;
    expect(decide(source, { tools: ['/a'] })).toBe(true);
    expect(usesExtensions(compile(source).lowered)).toBe(false);
  });

  it.each([
    'tools.all(path, path.within(path, "/"))',
    '[tools].all(sets, sets.contains(sets, ["/a"]))',
    '[{"IP": 1}].all(net, net.IP == 1)',
    '["::1"].all(ip, ip(ip).isLoopback() && ip.isCanonical(ip))',
    'tools.all(strings, strings.quote(strings) == "\\"/a\\"")',
  ])('does not hide it: %s', (source) => expect(decide(source, { tools: ['/a'] })).toBe(true));
});

describe('the lowered form', () => {
  const lowered = (source) => compile(source).lowered;

  it.each([
    ['tools.map(t, t != "", t.reverse()).exists_one(t, t.matches("a"))', false],
    ['metadata.?a.or(optional.of(1)).value() == timestamp(now).getHours("UTC") % 2', false],
    ['type(metadata.a.reverse()) == google.protobuf.Duration', false],
    ['tools.existsOne(t, t == "")', false],
    ['tools.reverse() == []', true],
    ['cost > 1 || !(path.clean(input) == "")', true],
    ['type(cost) == net.IP', true],
    ['tools.all(i, t, true)', true],
    ['cel.bind(x, 1, true)', true],
    ['tools.sortBy(t, t) == []', true],
    ['tools[?0].optMap(t, t).hasValue()', true],
    ['[?tools[?0]] == []', true],
    ['{?1: tools[?0]} == {}', true],
  ])('of %s uses extensions: %s', (source, expected) => {
    expect(usesExtensions(lowered(source))).toBe(expected);
  });

  it.each([
    ['cel.bind(u, metadata.user, u.id == input)', ['metadata.user', 'input']],
    ['metadata.a.all(k, v, v == cost)', ['metadata.a', 'cost']],
    ['{?agentId: metadata.?b} == {}', ['agentId', 'metadata.b']],
  ])('of %s shows what it reads', (source, paths) => {
    expect(directReadsOf(lowered(source)).map(({ path }) => path.join('.'))).toEqual(paths);
  });

  it('means the same when variables are renamed, and not when they are swapped', () => {
    const meaning = (source) => normalizeExpression(lowered(source));
    const original = meaning('metadata.all(k, v, cel.bind(x, v, x > k))');
    expect(meaning('metadata.all(a, b, cel.bind(c, b, c > a))')).toEqual(original);
    expect(meaning('metadata.all(v, k, cel.bind(x, v, x > k))')).not.toEqual(original);
  });
});
