import { describe, expect, it } from 'vitest';
import { CelError } from '../../src/cel/error.ts';
import { Linker } from '../../src/cel/link.ts';
import { decide, frameOf, link } from '../support/cel.ts';

describe('conditions', () => {
  it('absorbs an error when the other side decides, and reports it otherwise', () => {
    const source = 'metadata.env == "prod" || metadata.force == true';
    expect(decide(source, { metadata: { force: true } })).toBe(true);
    expect(decide(source, { metadata: {} })).toBe('no such key: env');
    expect(decide('metadata.a == 1 && cost > 1')).toBe(false);
    expect(decide('metadata.a == 1 && cost == 0 && input == "x"')).toBe(false);
    expect(decide('metadata.l.exists(x, x.a == 1)', { metadata: { l: [{}, { a: 1 }] } })).toBe(
      true,
    );
    expect(decide('metadata.l.all(x, x.a == 2)', { metadata: { l: [{}, { a: 1 }] } })).toBe(false);
  });

  it.each([
    'cost > 1 && cost == 2 && 1 < cost && cost != 3 && cost in [1, 2]',
    'metadata.count == 3 && metadata.count + 1 > 3 && metadata.count / 2 == 1.5',
    'size(tools) in [1.0] && uint(cost) in [2] && metadata.none in [null] && !(tools in [1, null])',
    'cost * 2 == 4 && metadata.count + size(tools) == 4 && int(metadata.count) % 2 == 1',
    'now - metadata.count < now && tools[metadata.count - 3] == "a"',
    '!has(metadata.constructor) && !("toString" in metadata) && metadata.__proto__ == 7',
    '["x+", "^D", "x+"].exists_one(pattern, input.matches(pattern))',
    'input.matches("(?i)^drop") && size(input) == 6',
    'has(metadata.none) && metadata.none == null && metadata.?none.orValue(1) == null',
  ])('%s', (source) => {
    const metadata = JSON.parse('{"count": 3, "__proto__": 7, "none": null}');
    expect(decide(source, { cost: 2, tools: ['a'], input: 'DROP 😀', metadata })).toBe(true);
  });

  it.each([
    'metadata.s',
    'metadata.s > 1',
    'int(metadata.s) > 1',
    'metadata.s.x == 1',
    'timestamp(metadata.s) > timestamp(0)',
    'timestamp(now).getHours(metadata.s) > 1',
    'input.matches(metadata.s)',
    'metadata.s.format([1]) == ""',
    'size({metadata.s: 1, metadata.s: 2}) == 1',
    'ip(metadata.s).isLoopback()',
    'cidr(metadata.s).containsIP("::1")',
    'url(metadata.s).getPort() == ""',
    'json.decode(metadata.s) == 1',
    'size(base64.decode(metadata.s)) == 1',
    'regex.extract(input, metadata.s).hasValue()',
  ])('faults without quoting the request: %s', (source) => {
    const message = decide(source, { metadata: { s: 'hunter2(%q' } });
    expect(message).toBeTypeOf('string');
    expect(message).not.toMatch(/hunter2|%q/);
  });
});

describe('shared fields', () => {
  it('are read once a request, by conditions and by field() alike', () => {
    const linker = new Linker();
    const readers = [
      link('metadata.id == "a"', linker),
      link('metadata["id"].startsWith("b")', linker),
      linker.field(['metadata', 'id']),
    ];
    let reads = 0;
    const metadata = {
      get id() {
        reads++;
        return 'a';
      },
    };
    const frame = frameOf({ metadata });
    expect(readers.map((read) => read(frame))).toEqual([true, false, 'a']);
    expect(reads).toBe(1);
  });

  it('keep interleaved requests apart', () => {
    const read = new Linker().field(['metadata', 'id']);
    const [a, b] = [frameOf({ metadata: { id: 1 } }), frameOf()];
    expect([a, b, a].map(read)).toEqual([1, new CelError('no such key: id'), 1]);
  });
});

describe('field tests', () => {
  const metadata = { s: 'abc', n: 2, l: ['x', 1], none: null };
  it.each([
    ['s', 'eq', 'abc', true],
    ['l', 'eq', ['x', 1], true],
    ['n', 'eq', '2', false],
    ['gone', 'eq', null, false],
    ['gone', 'ne', 1, true],
    ['s.deeper', 'ne', 1, true],
    ['n', 'ne', 2, false],
    ['n', 'gt', 2, false],
    ['n', 'gte', 2, true],
    ['s', 'lt', 5, false],
    ['s', 'lte', 'abd', true],
    ['n', 'in', [1, 2], true],
    ['gone', 'in', [null], false],
    ['s', 'contains', 'b', true],
    ['l', 'contains', 1, true],
    ['n', 'contains', '2', false],
    ['s', 'startsWith', 'ab', true],
    ['l', 'endsWith', '1', false],
    ['s', 'matches', '(?i)^A', true],
    ['none', 'exists', true, true],
    ['none', 'exists', false, false],
    ['constructor', 'exists', false, true],
  ])('%s %s %j is %s', (key, operator, value, expected) => {
    const node = { kind: 'fieldTest', path: ['metadata', ...key.split('.')], operator, value };
    expect(new Linker().condition(node)(frameOf({ metadata }))).toBe(expected);
  });
});

describe('a node that this version cannot read', () => {
  const yes = { kind: 'literal', value: true };
  it.each([
    null,
    { kind: 'loop' },
    { kind: 'constructor' },
    { kind: 'not' },
    { ...yes, negated: true },
    { kind: 'or', operands: [yes, 3] },
    { kind: 'int', value: '1.5' },
    { kind: 'local', name: 'x' },
    { kind: 'call', name: 'newer', args: [] },
    { kind: 'call', name: 'size', args: [yes, yes] },
    { kind: 'compare', operator: '~', left: yes, right: yes },
    { kind: 'fieldTest', path: ['input'], operator: 'matches', value: '(' },
    { kind: 'fieldTest', path: ['input'], operator: 'in', value: 1 },
    { kind: 'call', name: '@newer', args: [yes] },
    { kind: 'call', name: '@pairs', args: [yes, yes] },
    { kind: 'type', value: 'net.Newer' },
    { kind: 'macro', name: 'reduce', range: yes, local: 'x', body: yes },
    { kind: 'macro', name: 'bind', range: yes, local: 'x' },
    { kind: 'macro', name: 'bind', range: { kind: 'local', name: 'x' }, local: 'x', body: yes },
  ])('is refused: %j', (node) => {
    expect(() => new Linker().condition(node)).toThrow(
      expect.objectContaining({ code: 'SNAPSHOT_INVALID' }),
    );
  });
});
