import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { regexProblem } from '../../src/cel/regex.ts';
import { compile, decide } from '../support/cel.ts';

describe('problems', () => {
  it.each([
    ['cots > 1.0', 'unknown-variable', 'cots', 'did you mean "cost"?'],
    ['environment == production', 'unknown-variable', 'production', 'quotes'],
    ['metadata.on == True', 'unknown-variable', 'True', 'write true'],
    ['constructor == 1', 'unknown-variable', 'constructor', 'the variables are'],
    ['input.startswith("a")', 'unknown-function', 'startswith', '"startsWith"'],
    ['tools.includes("a")', 'unknown-function', 'includes', 'item in list'],
    ['tools.some(t, t == "a")', 'unknown-function', 'some', 'exists'],
    ['len(tools) > 1', 'unknown-function', 'len', 'size(x)'],
    ['tools.length > 1', 'type-mismatch', 'tools.length', 'size(x)'],
    ['tools.contains("a")', 'type-mismatch', 'tools.contains("a")', 'item in list'],
    ['"a" in input', 'type-mismatch', '"a" in input', 'contains'],
    ['cost == "1"', 'type-mismatch', 'cost == "1"', 'without quotes'],
    ['1 in tools', 'type-mismatch', '1 in tools', 'convert'],
    ['(cost + 1) * 2', 'type-mismatch', '(cost + 1) * 2', 'compare'],
    ['metadata.?tier == "a"', 'type-mismatch', 'metadata.?tier == "a"', 'orValue'],
    ['metadata.n % 2 == 0', 'type-mismatch', 'metadata.n % 2', 'int(x)'],
    ['(metadata.n + 1) % 2 == 0', 'type-mismatch', '(metadata.n + 1) % 2', 'int(x)'],
    ['metadata.?n.orValue(0) % 2 == 0', 'type-mismatch', 'metadata.?n.orValue(0) % 2', 'int(x)'],
    ['metadata.ids.all(i, i % 2 == 0)', 'type-mismatch', 'i % 2', 'int(x)'],
    ['input.charAt(metadata.n) == ""', 'type-mismatch', 'input.charAt(metadata.n)', 'int(x)'],
    ['metadata.at < timestamp(now)', 'type-mismatch', 'metadata.at < timestamp(now)', 'timestamp('],
    ['cost = 1', 'expression-syntax', '=', '=='],
    ['cost === 1', 'expression-syntax', '===', '=='],
    ['cost !== 1', 'expression-syntax', '!==', '!='],
    ['cost > 1 and cost < 2', 'expression-syntax', 'and', '&&'],
    ['cost > 1 OR cost < 2', 'expression-syntax', 'OR', '||'],
    ['not input.contains("a")', 'expression-syntax', 'not', '!'],
    ['"a" not in tools', 'expression-syntax', 'not', '!(x in list)'],
    ['metadata?.tier', 'expression-syntax', '?.', '.?'],
    ['input contains "a"', 'expression-syntax', 'contains', 'method'],
    ['input == “a”', 'expression-syntax', '“', 'straight quotes'],
    ['input == "a', 'expression-syntax', '"a', 'close it'],
    ['cost >', 'expression-syntax', '>', 'a value must follow'],
    ['(cost > 1', 'expression-syntax', '1', '")"'],
    [' ', 'expression-syntax', ' ', 'write a condition'],
    ['true == 1 < 2', 'expression-syntax', 'true == 1 < 2', 'parentheses'],
    ['input.matches("\\d")', 'expression-syntax', '\\d', 'raw string'],
    ['input == "\ud800"', 'expression-syntax', '\ud800', 'whole character'],
    ['now < 9223372036854775808', 'expression-syntax', '9223372036854775808', '64 bits'],
    ['input.matches("a(?=b)")', 'invalid-regex', '"a(?=b)"', 'RE2 has no lookahead'],
    ['input.matches("(" + "a")', 'invalid-regex', '"(" + "a"', 'backslash'],
    ['now > 1 / 0', 'invalid-expression', '1 / 0', 'constant'],
    ['now / 0 > 1', 'invalid-expression', 'now / 0', 'constant'],
    ['duration("1d") > duration("1h")', 'invalid-expression', 'duration("1d")', 'constant'],
    ['timestamp(now).getHours("Mars") > 1', 'invalid-expression', '"Mars"', 'Europe/Paris'],
    ['"%s %s".format([input]) == ""', 'invalid-expression', '"%s %s".format([input])', 'one value'],
    ['cidr("10.0.0.0/33").containsIP(input)', 'invalid-expression', '"10.0.0.0/33"', '/24'],
    ['cidr(input).containsIP("10.0.1")', 'invalid-expression', '"10.0.1"', '192.0.2.1'],
    ['cidr(input).containsCIDR("10.0.0.1")', 'invalid-expression', '"10.0.0.1"', '/24'],
    ['ip(input) == "10.0.0.1"', 'type-mismatch', 'ip(input) == "10.0.0.1"', 'ip(x)'],
    ['input in cidr("::/0")', 'type-mismatch', 'input in cidr("::/0")', 'containsIP'],
    ['metadata.a.isLoopback()', 'type-mismatch', 'metadata.a.isLoopback()', 'ip(text)'],
    ['input.getHostname() == ""', 'type-mismatch', 'input.getHostname()', 'url(text)'],
    ['url("a b") == url(input)', 'invalid-expression', 'url("a b")', 'constant'],
    ['json.decode("{") == 1', 'invalid-expression', 'json.decode("{")', 'constant'],
    ['json.decode(input) % 2 == 1', 'type-mismatch', 'json.decode(input) % 2', 'int(x)'],
    ['regex.extract(input, "(").hasValue()', 'invalid-regex', '"("', 'backslash'],
    ['regex.extractAll(input, "(a)(b)") == []', 'invalid-regex', '"(a)(b)"', '(?:...)'],
    ['regex.replace(input, "(a)", r"\\2") == ""', 'invalid-expression', 'r"\\2"', 'first group'],
    [
      'regex.extract(input, "a") == "a"',
      'type-mismatch',
      'regex.extract(input, "a") == "a"',
      'orV',
    ],
    ['tools.slice(-1, 2) == []', 'invalid-expression', '-1', '0 or more'],
    ['input.slice(1, 2) == ""', 'type-mismatch', 'input.slice(1, 2)', 'substring'],
    ['tools.indexOf("a") > 0', 'type-mismatch', 'tools.indexOf("a")', 'item in list'],
    ['[tools].sort() == []', 'type-mismatch', '[tools].sort()', 'sortBy'],
    ['tools.sortBy(t, [t]) == []', 'type-mismatch', '[t]', 'sortBy(x, key)'],
    ['tools.sort()[0] > 1', 'type-mismatch', 'tools.sort()[0] > 1', 'convert'],
    ['sets.intersects(tools, [1])', 'type-mismatch', 'sets.intersects(tools, [1])', 'same type'],
    ['math.least(cost, input) > 1', 'type-mismatch', 'math.least(cost, input)', 'double(x)'],
    ['math.least(tools) > 1', 'type-mismatch', 'math.least(tools)', 'double(x)'],
    ['math.flor(cost) > 1', 'unknown-function', 'math.flor', '"math.floor"'],
    ['abs(cost) > 1', 'unknown-function', 'abs', 'math.abs()'],
    ['tools.all(i, i, true)', 'invalid-expression', 'i', 'index or key first'],
    ['tools.all(i, t, t > i)', 'type-mismatch', 't > i', 'convert'],
    ['tools.transformList(t, t) == []', 'invalid-expression', 'tools.transformList(t, t)', '(i, x'],
    ['tools.transformMapEntry(i, t, t) == {}', 'type-mismatch', 't', 'newKey'],
    ['input.optMap(x, x).hasValue()', 'type-mismatch', 'input', '.?key'],
    ['tools[?0].optFlatMap(x, x).hasValue()', 'type-mismatch', 'x', 'x.?other'],
    ['cel.bind(x, input, x > 1)', 'type-mismatch', 'x > 1', 'convert'],
    ['cel.bind(x, x, true)', 'unknown-variable', 'x', 'quotes'],
    ['cel.bind(x, 1)', 'invalid-expression', 'cel.bind(x, 1)', 'name, value, result'],
    ['cel.bind("x", 1, true)', 'expression-syntax', '"x"', 'name, value, result'],
    ['[?tools[?0], ? (input)] == []', 'type-mismatch', 'input', 'remove the "?"'],
    ['{?"a": tools[?0], ?"b": cots} == {}', 'unknown-variable', 'cots', '"cost"'],
    ['[?] == []', 'expression-syntax', '?', 'missing'],
    ['[size(1, ?tools)] == []', 'expression-syntax', '?', 'missing'],
    ['input.inIPAddrRange("::/0")', 'unknown-function', 'inIPAddrRange', 'containsIP'],
    ['hasIntersection(tools, ["a"])', 'unknown-function', 'hasIntersection', 'sets.intersects'],
    ['tools.isSubset(["a"])', 'unknown-function', 'isSubset', 'sets.contains'],
    ['tools.except(["a"]) == []', 'unknown-function', 'except', 'filter'],
    ['now() > 1', 'unknown-function', 'now', 'timestamp(now)'],
    ['time.now() > 1', 'unknown-function', 'time.now', 'timestamp(now)'],
    ['input.findAll("a") == []', 'unknown-function', 'findAll', 'regex.extractAll'],
    ['tools.isSorted()', 'unknown-function', 'isSorted', 'sort()'],
    ['json.unmarshal(input) == 1', 'unknown-function', 'json.unmarshal', 'json.decode'],
  ])('%s', (source, code, place, help) => {
    const { lowered, problems } = compile(source);
    expect(lowered).toBeUndefined();
    expect(problems.map((p) => [p.code, source.slice(p.start, p.end), p.help])).toEqual([
      [code, place, expect.stringContaining(help)],
    ]);
  });

  it('reports every unknown name at once', () => {
    expect(compile('cots > 1 && inptu.contians(x)').problems.map((p) => p.message)).toEqual([
      'unknown variable "cots"',
      'unknown variable "inptu"',
      'unknown function "contians"',
      'unknown variable "x"',
    ]);
  });

  it('names RE2 for a bad pattern', () => {
    expect(regexProblem('(a)\\1')?.message).toContain('RE2');
    expect(regexProblem('(?i)^drop')).toBeUndefined();
  });

  it.each([
    ['bytes', `input == "${'é'.repeat(2050)}"`],
    ['parentheses', `${'('.repeat(200)}true${')'.repeat(200)}`],
    ['negations', `${'!'.repeat(4000)}true`],
    ['sums', `${'1+'.repeat(2000)}1>0`],
  ])('refuses too many %s', (_, source) => {
    expect(compile(source).problems.map((p) => p.code)).toEqual(['limit-exceeded']);
  });

  it('takes a long flat expression', () => {
    expect(decide(`${'cost>1||'.repeat(500)}cost==0`)).toBe(true);
  });

  it.each([
    String.raw`cost tools metadata x has size exists map ( ) ( ) [ ] { } . . .? , : ? !
      - + % == < in && = 1 0x 2u .5 1e "a" ' " r"\" b'é' \ // 😀 null if`,
    '[ [? ] ] {? } : , ,? ( ) ) x in 1 "a" tools[?0] cel.bind( math. path. least( tools.all(x, .optMap(',
  ])('gives one-line problems inside the source for any run of tokens (%#)', (words) => {
    const token = fc.constantFrom(...words.split(/\s+/), ' ', '\n', '`a`');
    const property = fc.property(fc.array(token, { minLength: 1, maxLength: 9 }), (tokens) => {
      const source = tokens.join('');
      const { lowered, problems } = compile(source);
      expect(lowered === undefined).toBe(problems.length > 0);
      for (const { start, end, message, help } of problems) {
        expect(start >= 0 && start <= end && end <= source.length).toBe(true);
        expect(`${message} ${help}`).toMatch(/^.+$/);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 5000 });
  });
});

describe('the lowered form', () => {
  it('does not depend on layout or spelling', () => {
    const plain = compile('metadata.a == "x" && cost > 0.5 && now > 16').lowered;
    const other = compile(`(metadata['a'] == r'x') // it's\n && (cost>.5 && now > 0x10)`).lowered;
    expect(plain).toBeDefined();
    expect(other).toEqual(plain);
  });

  it.each([
    '1.0 / -0.0 < cost',
    'now + 9007199254740993 - 9007199254740992 == now + 1',
    'b"\\xff" != bytes(input + "ÿ")',
    'cost < double("inf") && cost != double("nan")',
  ])('survives JSON: %s', (source) => expect(decide(source)).toBe(true));
});

describe('unguarded reads', () => {
  it.each([
    ['metadata.a == 1', ['metadata.a']],
    ['metadata.a.b == metadata["c"]', ['metadata.a.b', 'metadata["c"]']],
    ['has(metadata.a) && metadata.a == 1', []],
    ['metadata.a == 1 && "a" in metadata', []],
    ['!has(metadata.a) || metadata["a"] == 1', []],
    ['has(metadata.a) || metadata.a == 1', ['metadata.a']],
    ['has(metadata.a) && metadata.a.b == 1', ['metadata.a.b']],
    ['has(metadata.a.b) && metadata.a.b == 1', ['metadata.a']],
    ['has(metadata.a.b) && has(metadata.a.c)', ['metadata.a', 'metadata.a']],
    ['has(metadata.a) && has(metadata.a.b) && metadata.a.b == 1', []],
    ['(has(metadata.a) || has(metadata.b)) && metadata.a == 1', ['metadata.a']],
    ['has(metadata.a) ? metadata.a == 1 : metadata.a == 2', ['metadata.a']],
    ['metadata.?a.b.orValue(0) == 1', []],
    ['metadata.?a.hasValue() && metadata.a == 1', []],
    ['agentId in metadata && metadata[agentId] == 1', []],
    ['metadata.all(k, metadata[k] != null)', []],
    ['metadata.?l.orValue([]).exists(x, x.id == 1)', ['x.id']],
    ['tools[0] == "a"', ['tools[0]']],
    ['size(tools) > 0 && tools[0] == tools[1]', ['tools[1]']],
    ['tools.size() == 0 || tools[0] == "a"', []],
    ['{"a": 1}[agentId] == {"a": 1}.a', ['{"a": 1}[agentId]']],
    ['metadata.all(k, v, metadata[k] == v)', []],
    ['tools.all(i, t, tools[i] == t)', []],
    ['metadata.all(k, v, v.id == 1)', ['v.id']],
    ['metadata.transformList(k, v, has(v.id), v.id + metadata[k]) == []', []],
    ['metadata.all(k, v, has(v.id) && tools.all(i, v, dyn(v).id == 1))', ['dyn(v).id']],
    ['cel.bind(a, metadata.a, has(a.b) && a.b == a.c)', ['metadata.a', 'a.c']],
    ['metadata.?a.optMap(a, a.b).hasValue()', ['a.b']],
  ])('%s', (source, paths) => {
    const { problems, unguardedReads } = compile(source);
    expect(problems).toEqual([]);
    expect(unguardedReads.map(({ path }) => path)).toEqual(paths);
  });
});
