import { celEnv, isCelError, parse, plan } from '@bufbuild/cel';
import { strings } from '@bufbuild/cel/ext';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { CelError } from '../../src/cel/error.ts';
import { Linker } from '../../src/cel/link.ts';
import { frameOf, link } from '../support/cel.ts';

const TEXTS = ['', 'a', 'b', 'ab', 'A b', '1', 'é', '😀', 'a😀b'];
const ORDER = ['==', '!=', '<', '<=', '>', '>='];

// Each rule is a template in which <type> stands for another expression of that type. Left out is
// what Bylaw adds to CEL (int with double in arithmetic), and where the oracle counts UTF-16 units.
const GRAMMAR = {
  bool: {
    leaves: ['true', 'false', 'has(metadata.a)', 'has(metadata.c)', 'metadata.b'],
    rules: [
      ...ORDER.flatMap((op) => [
        `<int> ${op} <int>`,
        `<double> ${op} <double>`,
        `<string> ${op} <string>`,
        `<uint> ${op} <uint>`,
        `<json> ${op} <int>`,
        `<double> ${op} <json>`,
        `<json> ${op} <json>`,
      ]),
      ...Array(6).fill(['<bool> && <bool>', '<bool> || <bool>', '!<bool>']).flat(),
      '<bool> && <bool> && <bool>',
      '<bool> || <bool> || <bool>',
      '<bool> ? <bool> : <bool>',
      '<json> == <string>',
      '<json> != null',
      '<json> == true',
      '<list> == <list>',
      '<string> in <list>',
      'agentName in metadata',
      '<json> in [1, 2.5, "a", true]',
      '<json> in [<json>, null]',
      '<int> in [0, 1, 3]',
      '<string>.contains(<string>)',
      '<json>.startsWith(<string>)',
      '<string>.endsWith("b")',
      '<string>.matches("^a.?b$")',
      '<list>.exists(x, x == "a")',
      '<list>.exists(x, x == <string> && <bool>)',
      '<list>.all(x, size(x) > <int> || <bool>)',
      '<list>.exists_one(x, x.contains(<string>))',
      'metadata.l.exists(x, x == 1)',
      'metadata.l.exists(x, x > 1)',
      'metadata.l.all(x, x < <double>)',
      'metadata.exists(k, metadata[k] == <json>)',
      'type(<json>) == type(<json>)',
    ],
  },
  int: {
    leaves: ['0', '1', '2', '3', '-1', 'now', '9223372036854775807', 'size(tools)'],
    rules: [
      ...['+', '-', '*', '/', '%'].map((op) => `<int> ${op} <int>`),
      '-<int>',
      'size(<string>)',
      'size(<json>)',
      'size(bytes(<string>))',
      '<list>.size()',
      'int(cost)',
      '<bool> ? <int> : <int>',
    ],
  },
  uint: {
    // The oracle fails a uint quotient that is above the largest int, so none is that large.
    leaves: ['0u', '1u', '7u', '4611686018427387903u'],
    rules: [...['+', '-', '*', '/', '%'].map((op) => `<uint> ${op} <uint>`), 'uint(<int>)'],
  },
  double: {
    leaves: ['0.0', '1.0', '2.5', '-1.5', 'cost', 'cost'],
    rules: [...['+', '-', '*', '/'].map((op) => `<double> ${op} <double>`), 'double(<int>)'],
  },
  string: {
    leaves: [...TEXTS.map((text) => `"${text}"`), 'input', 'input', 'agentName', 'tools[0]'],
    rules: [
      '<string> + <string>',
      'string(<int>)',
      '<string>.lowerAscii()',
      '<string>.trim()',
      '<string>.replace("a", <string>)',
      '<list>.join(<string>)',
      '<bool> ? <string> : <string>',
    ],
  },
  list: {
    leaves: ['tools', 'tools', '["a", "😀"]'],
    rules: [
      '[<string>, <string>]',
      '<list> + <list>',
      '<string>.split("b")',
      '<list>.filter(y, y != <string>)',
      '<list>.map(y, y + <string>)',
    ],
  },
  json: {
    leaves: ['metadata.a', 'metadata.b', 'metadata["c"]', 'metadata.m.a', 'metadata.l[1]'],
    rules: ['metadata[<string>]', '<bool> ? <json> : <json>'],
  },
};

// The oracle has `existsOne` and none of the other extensions, so each of these pairs an extension
// with the same test in core CEL. A part such as <list> is the same expression on both sides.
const EQUIVALENTS = [
  ['<list>.existsOne(x, x.contains(<string>))', '<list>.existsOne(x, x.contains(<string>))'],
  ['sets.contains(<list>, tools)', '[<list>].all(l, size(l) >= 0 ? tools.all(x, x in l) : false)'],
  ['sets.intersects(<list>, ["a", "é"])', '<list>.exists(x, x in ["a", "é"])'],
  ['sets.intersects([<json>], [1, 2.5, "a", null])', '<json> in [1, 2.5, "a", null]'],
  ['sets.equivalent([<json>], [metadata.a])', '<json> == metadata.a'],
  ['size([<json>, metadata.b].distinct()) == 1', '<json> == metadata.b'],
  ['[<list>, tools].flatten() == ["a"]', '<list> + tools == ["a"]'],
  ['[<string>, input].sort()[0] == input', 'input <= <string>'],
  ['[<int>, 2].sortBy(x, x)[1] == 2', '<int> <= 2'],
  ['<list>.reverse().last().orValue("") == "a"', '(<list> + [""])[0] == "a"'],
  ['(<list> + ["b"]).slice(0, 1) == ["a"]', '(<list> + ["b"])[0] == "a"'],
  ['math.greatest(<int>, 1, 2) == 2', '<int> <= 2'],
  ['math.least([<uint>, 7u]) == 7u', '<uint> >= 7u'],
  ['math.sign(<int>) == -1', '<int> < 0'],
  ['cel.bind(v, <json>, v == 1 || <bool>)', '<json> == 1 || <bool>'],
  ['cel.bind(v, <string>, v + v == "aa")', '<string> + <string> == "aa"'],
  ['<list>.exists(i, v, i == 0 && v == "a")', '(<list> + [""])[0] == "a"'],
  ['<list>.all(i, v, size(v) > <int>)', '<list>.all(v, size(v) > <int>)'],
  ['metadata.existsOne(k, v, v == <json>)', 'metadata.existsOne(k, metadata[k] == <json>)'],
  ['<list>.transformList(i, v, v != "", v + "b") == ["ab"]', '<list>.filter(v, v != "") == ["a"]'],
  ['size(metadata.transformMap(k, v, v == 1, k)) == 1', 'metadata.existsOne(k, metadata[k] == 1)'],
  ['[?metadata.?a, 1][0] == 1', 'has(metadata.a) ? metadata.a == 1 : true'],
  ['size({?"k": metadata.?c}) == 1', 'has(metadata.c)'],
  ['metadata.?a.optMap(x, x > <int>).orValue(false)', 'has(metadata.a) && metadata.a > <int>'],
  ['regex.extract(<string>, "a.?b").hasValue()', '<string>.matches("a.?b")'],
  ['regex.replace(<string>, "a", "b") == "bb"', '<string>.replace("a", "b") == "bb"'],
  ['base64.decode(base64.encode(bytes(<string>))) == b"a"', '<string> == "a"'],
];

function expression(type, depth, choose) {
  const { leaves, rules } = GRAMMAR[type];
  if (depth === 0 || (type !== 'bool' && choose([true, false]))) return `(${choose(leaves)})`;
  return `(${choose(rules).replace(/<(\w+)>/g, (_, part) => expression(part, depth - 1, choose))})`;
}

const source = fc.infiniteStream(fc.noBias(fc.nat())).map((numbers) => {
  const choose = (options) => options[numbers.next().value % options.length];
  return expression('bool', choose([1, 2, 3, 4]), choose);
});

const text = fc.constantFrom(...TEXTS);
const number = fc.constantFrom(0, 1, 2, 3, -1, 2.5, 1e10);
const scalar = fc.oneof(text, number, number, fc.boolean(), fc.constant(null));
const list = fc.array(scalar, { maxLength: 3 });
const sparse = (fields) => fc.record(fields, { requiredKeys: [], noNullPrototype: true });
const json = fc.oneof({ arbitrary: scalar, weight: 5 }, list, sparse({ a: scalar }));
const request = fc.record({
  input: text,
  agentName: text,
  cost: number,
  tools: fc.array(text, { maxLength: 3 }),
  metadata: sparse({ a: json, b: json, c: json, l: list, m: sparse({ a: json }) }),
});

const equivalents = fc.infiniteStream(fc.noBias(fc.nat())).map((numbers) => {
  const choose = (options) => options[numbers.next().value % options.length];
  const parts = {};
  const part = (_, type) => {
    parts[type] ??= expression(type, choose([0, 1, 2]), choose);
    return parts[type];
  };
  return choose(EQUIVALENTS).map((template) => template.replace(/<(\w+)>/g, part));
});

it('agrees with @bufbuild/cel on random expressions and requests', () => {
  const pairs = fc.sample(source, { seed: 7, numRuns: 1250 }).map((written) => [written, written]);
  const { outcomes, disagreements } = compareWithOracle(pairs);
  expect(disagreements.slice(0, 5)).toEqual([]);
  expect(Math.min(...Object.values(outcomes))).toBeGreaterThan(1000);
});

it('gives for an extension what @bufbuild/cel gives for the same test in core CEL', () => {
  const pairs = fc.sample(equivalents, { seed: 7, numRuns: 600 });
  const { outcomes, disagreements } = compareWithOracle(pairs);
  expect(disagreements.slice(0, 5)).toEqual([]);
  expect(Math.min(...Object.values(outcomes))).toBeGreaterThan(300);
});

/** Each pair is an expression for Bylaw and one for the oracle. */
function compareWithOracle(pairs) {
  const environment = celEnv({ funcs: strings });
  const linker = new Linker();
  const frames = fc.sample(request, { seed: 7, numRuns: 300 }).map(frameOf);
  const outcomes = { true: 0, false: 0, fault: 0 };
  const disagreements = [];
  for (const [at, [written, equivalent]] of pairs.entries()) {
    const oracle = plan(environment, parse(forOracle(equivalent)));
    const condition = linkUnlessAlwaysFailing(written, linker);
    for (let turn = 0; condition && turn < 6; turn++) {
      const frame = frames[(at * 7 + turn) % frames.length];
      const [ours, theirs] = [condition(frame), oracle(frame.variables)];
      const got = ours instanceof CelError ? 'fault' : ours;
      const wanted = isCelError(theirs) || typeof theirs !== 'boolean' ? 'fault' : theirs;
      outcomes[got]++;
      if (got !== wanted) disagreements.push({ written, ours, wanted, request: frame.variables });
    }
  }
  disagreements.sort((a, b) => a.written.length - b.written.length);
  return { outcomes, disagreements };
}

function linkUnlessAlwaysFailing(written, linker) {
  try {
    return link(written, linker);
  } catch (error) {
    if (error.message.includes('this always fails')) return undefined;
    throw error;
  }
}

/** The oracle takes a key that holds null for absent, which CEL does not, so it lists the keys. */
function forOracle(written) {
  return written
    .replace(/has\(metadata\.(\w)\)/g, 'metadata.exists(key, key == "$1")')
    .replaceAll('agentName in metadata', 'metadata.exists(key, key == agentName)');
}
