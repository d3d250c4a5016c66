import { BlockList, isIP } from 'node:net';
import { posix } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { compileCondition, declaredVariables } from '../../src/cel/compile.ts';
import { CelError } from '../../src/cel/error.ts';
import { Frame } from '../../src/cel/frame.ts';
import { Linker } from '../../src/cel/link.ts';
import { Uint } from '../../src/cel/values.ts';

const RUNS = { seed: 1, numRuns: 1000 };
const FAULT = 'a fault';

/** An expression as a function of the strings `a` and `b`. */
function linked(source) {
  const { lowered } = compileCondition(
    source,
    declaredVariables({ a: 'string', b: 'string' }),
    'any',
  );
  const run = new Linker().value(lowered);
  return (a, b = '') => {
    const value = run(new Frame({ a, b }));
    return value instanceof CelError ? FAULT : value;
  };
}

const joined = (parts, maxLength, separator = '') =>
  fc
    .array(fc.constantFrom(...parts), { maxLength, size: 'max' })
    .map((some) => some.join(separator));

describe('paths', () => {
  const clean = linked('path.clean(a)');
  const within = linked('path.within(a, b)');
  const path = joined(['/', '/', '/', '.', '..', 'a', 'ab'], 9);

  it.each([
    ['/a/b', '/a/b/', true],
    ['/a//b/./c/', '/a/b', true],
    ['/../a', '/', true],
    ['/a/..b', '/a', true],
    ['a/b', '.', true],
    ['/a/bc', '/a/b', false],
    ['/a/b/../c', '/a/b', false],
    ['/a', '.', false],
    ['a', '/', false],
    ['a/../..', '.', false],
    ['../../a', '..', false],
    ['~/a', '.', false],
    ['~/../a', '.', false],
    ['./~root', '.', false],
    ['~/a', '~', false],
    ['/a/..\\b', '/a', false],
    ['/b\0/../a', '/a', false],
  ])('%j within %j is %s', (a, b, expected) => {
    expect(within(a, b)).toBe(expected);
    expect(linked(`path.within(a, ${JSON.stringify(b)})`)(a)).toBe(expected);
  });

  it('are cleaned as node:path does, but for a final slash', () => {
    const property = fc.property(path, (a) => {
      expect(clean(a)).toBe(posix.normalize(a).replace(/(?<=.)\/$/, ''));
    });
    fc.assert(property, RUNS);
  });

  it('are within a folder only if node:path finds no way out', () => {
    const property = fc.property(path, path, (a, b) => {
      const [from, to] = [b, a].map((one) => posix.resolve('/1/2/3/4/5/6', one));
      const isBelow = !`${posix.relative(from, to)}/`.startsWith('../');
      if (within(a, b)) expect(isBelow).toBe(true);
      expect(within(`/${a}`, `/${b}`)).toBe(
        !`${posix.relative(`/${b}`, `/${a}`)}/`.startsWith('../'),
      );
    });
    fc.assert(property, RUNS);
  });
});

describe('IP addresses', () => {
  const isAddress = linked('isIP(a)');
  const canonical = linked('string(ip(a))');

  it.each([
    ['0.0.0.0', '0.0.0.0'],
    ['2001:0DB8:0:0:1:0:0:1', '2001:db8::1:0:0:1'],
    ['1:2:3:4:5:6:7::', '1:2:3:4:5:6:7:0'],
    ['64:ff9b::192.0.2.1', '64:ff9b::c000:201'],
    ['::ffff:c000:201', '192.0.2.1'],
    ...['::ffff:192.0.2.1', '192.0.2.01', '192.0.513', '0xc0.0.2.1', '3221225985', '192.0.2.256']
      .concat(['192.0.2.1\n', ' ::1', 'fe80::1%eth0', '[::1]', '1::2::3', ':::', ''])
      .map((text) => [text, FAULT]),
  ])('%j is %s', (text, expected) => expect(canonical(text)).toBe(expected));

  it.each([
    ['192.0.2.9/24', '192.0.2.0/24'],
    ['255.255.255.255/0', '0.0.0.0/0'],
    ['2001:db8:ffff::/33', '2001:db8:8000::/33'],
    ['::ffff:c000:200/120', '192.0.2.0/24'],
    ...['192.0.2.0', '192.0.2.0/', '192.0.2.0/024', '::/129', '::/8/8', '::ffff:0:0/95'].map(
      (text) => [text, FAULT],
    ),
  ])('the range %j is %s', (text, expected) => {
    expect(linked('string(cidr(a).masked())')(text)).toBe(expected);
    expect(linked('isCIDR(a)')(text)).toBe(expected !== FAULT);
  });

  it.each([
    ['isUnspecified', ['0.0.0.0', '::'], ['0.0.0.1']],
    ['isLoopback', ['127.9.9.9', '::1', '::ffff:7f00:1'], ['128.0.0.1', '::2']],
    ['isLinkLocalUnicast', ['169.254.0.1', 'febf::1'], ['169.255.0.1', 'fec0::1']],
    ['isLinkLocalMulticast', ['224.0.0.9', 'ff12::1'], ['224.0.1.0', 'ff05::1']],
    ['isGlobalUnicast', ['10.0.0.1', 'fd00::1'], ['255.255.255.255', '239.0.0.1', 'ff05::1', '::']],
  ])('%s', (name, yes, no) => {
    const test = linked(`ip(a).${name}()`);
    expect([...yes, ...no].filter((text) => test(text) === true)).toEqual(yes);
  });

  it('are what node:net takes for addresses', () => {
    const dotted = joined(['0', '1', '01', '99', '255', '256', ''], 5, '.');
    const groups = joined(['', '0', '1', 'Ab', '0001', '00001', 'g', '1.2.3.4'], 9, ':');
    const property = fc.property(fc.oneof(dotted, groups, fc.ipV4Extended()), (text) => {
      expect(isAddress(text)).toBe(isIP(text) !== 0);
    });
    fc.assert(property, { ...RUNS, numRuns: 5000 });
  });

  it('are written as the URL standard writes them', () => {
    const sparse = fc.array(fc.constantFrom('0', '0', 'A0'), { minLength: 8, maxLength: 8 });
    const property = fc.property(
      fc.oneof(
        fc.ipV6(),
        sparse.map((g) => g.join(':')),
      ),
      (text) => {
        const wanted = new URL(`http://[${text}]`).hostname.slice(1, -1);
        fc.pre(!wanted.startsWith('::ffff:'));
        expect(canonical(text)).toBe(wanted);
      },
    );
    fc.assert(property, RUNS);
  });

  it.each([
    ['ipv4', ['0', '128', '255'], 4, '.', 32],
    ['ipv6', ['1', '8000'], 8, ':', 128],
  ])('are in the %s ranges that node:net says', (family, parts, length, separator, width) => {
    const contains = linked('[cidr(a).containsIP(b), cidr(a).containsCIDR(b + "/0")]');
    const address = fc
      .array(fc.constantFrom(...parts), { minLength: length, maxLength: length })
      .map((some) => some.join(separator));
    const property = fc.property(address, fc.nat(width), address, (base, prefix, other) => {
      const list = new BlockList();
      list.addSubnet(base, prefix, family);
      expect(contains(`${base}/${prefix}`, other)).toEqual([
        list.check(other, family),
        prefix === 0,
      ]);
    });
    fc.assert(property, RUNS);
  });
});

describe('URLs', () => {
  const isUrl = linked('isURL(a)');
  const origin = linked('cel.bind(u, url(a), [u.getScheme(), u.getHostname(), u.getPort()])');
  const escapedPath = linked('url(a).getEscapedPath()');

  it.each([
    ['HTTPS://User:p%40@Example.COM:443/x#@b', ['https', 'example.com', '443']],
    ['https://a.example@b.example', ['https', 'b.example', '']],
    ['https://a.example#@b.example', ['https', 'a.example', '']],
    ['https://a.example:?@b.example', ['https', 'a.example', '']],
    ['http://[2001:DB8:0::1]:80', ['http', '2001:db8::1', '80']],
    ['s3://my_bucket/key', ['s3', 'my_bucket', '']],
    ['file:///etc/hosts', ['file', '', '']],
    ['mailto:ann@example.com', ['mailto', '', '']],
    ['/a?b', ['', '', '']],
  ])('%j is %j', (text, expected) => expect(origin(text)).toEqual(expected));

  it.each([
    ...['', 'example.com', '../a', '//example.com', 'example.com:80', 'user:pw@example.com'],
    ...['http:example.com', 'http:/example.com', 'http:///example.com', 'http://', 'http://:80'],
    ...['view-source:http://example.com', 'file:////example.com/a', 'file:a', '/\\example.com'],
    ...['http://a.example\\@b.example', 'http://a@b@c.example', 'http://a b@c.example'],
    ...['http://exam\tple.com', 'http://example.com\n', ' http://example.com', 'http://a/ '],
    ...['http://ex%61mple.com', 'http://example。com', 'http://ｅxample.com', 'http://\u212a.com'],
    ...[
      'http://example.com.',
      'http://a..example',
      'http://a.example;b.example',
      'http://a/\ud800',
    ],
    ...['http://3221225985', 'http://192.0.513', 'http://0xC0.0.2.1', 'http://0300.0.2.1'],
    ...['http://[::ffff:c000:201]', 'http://[192.0.2.1]', 'http://[fe80::1%25a]', 'http://::1'],
    ...['http://a:65536', 'http://a:080', 'http://a:1:2', 'http://a/%zz', 'http://%@a'],
  ])('%j is not one', (text) => expect([isUrl(text), origin(text)]).toEqual([false, FAULT]));

  it.each([
    ['https://a', ''],
    ['https://a/b c/é%2Fd/..e?/../', '/b%20c/%C3%A9%2Fd/..e'],
    ['https://a/b/../c', FAULT],
    ['https://a/b/.%2E', FAULT],
    ['/./a', FAULT],
  ])('%j has the path %j', (text, expected) => expect(escapedPath(text)).toBe(expected));

  it('have a host with its port, and are equal in any case', () => {
    expect(linked('url(a).getHost()')('http://u@[::1]:80/')).toBe('[::1]:80');
    expect(linked('url(a) == url(b)')('HTTP://A/x', 'http://a/x')).toBe(true);
  });

  it('never name another host, port or path than the URL standard does', () => {
    const noise = [...'@:/\\.#?% \t[]。', '..', '%2e', '::1', '0x1', '%41'];
    const rest = joined([...noise, ...Array(6).fill(['a', 'B', '.c', '1', '/']).flat()], 7);
    const start = fc.constantFrom('http://', 'HTTP://', 'http://a', 'http:', 'http:/');
    let accepted = 0;
    const property = fc.property(start, rest, (first, second) => {
      const text = first + second;
      if (!isUrl(text)) return;
      accepted++;
      const { hostname, port, pathname } = new URL(text);
      expect(origin(text)).toEqual(['http', hostname.replace(/[[\]]/g, ''), port]);
      expect([FAULT, pathname]).toContain(escapedPath(text) || '/');
    });
    fc.assert(property, { ...RUNS, numRuns: 5000 });
    expect(accepted).toBeGreaterThan(500);
  });

  it('have the parameters that URLSearchParams finds, or fault', () => {
    const query = linked('url("/?" + a).getQuery().transformList(k, v, [k, v])');
    const pieces = [...'ab==&&+é', '%26', '%C3%A9', '__proto__'];
    const property = fc.property(joined(pieces, 8), (text) => {
      const found = new URLSearchParams(text);
      expect(query(text)).toEqual([...new Set(found.keys())].map((k) => [k, found.getAll(k)]));
    });
    fc.assert(property, RUNS);
    expect(['a=1;b=2', 'a=%', 'a=%ff'].map((text) => query(text))).toEqual([FAULT, FAULT, FAULT]);
  });
});

describe('json.decode', () => {
  const decode = linked('json.decode(a)');
  const nested = (depth) => '['.repeat(depth) + ']'.repeat(depth);

  it.each([
    ['9007199254740991', 9007199254740991],
    ['[-9007199254740993]', [-9007199254740993n]],
    ['18446744073709551615', new Uint(2n ** 64n - 1n)],
    ['1e30', 1e30],
    ['"9007199254740993 \\" ]"', '9007199254740993 " ]'],
    ...['18446744073709551616', '-9223372036854775809', '1e999', '{"a": 1, "\\u0061": 2}']
      .concat(['', '[1,]', '01', 'NaN', "'a'", '1 2', '\ufeff1'])
      .map((text) => [text, FAULT]),
  ])('reads %j', (text, expected) => expect(decode(text)).toEqual(expected));

  it('bounds nesting', () => {
    expect(decode(nested(100))).toEqual(JSON.parse(nested(100)));
    expect([decode(nested(101)), decode(nested(100_000))]).toEqual([FAULT, FAULT]);
  });

  it('takes __proto__ for a key like any other', () => {
    const read = linked('cel.bind(v, json.decode(a), [has(v.admin), v.__proto__.admin, size(v)])');
    expect(read('{"__proto__": {"admin": true}}')).toEqual([false, true, 1n]);
  });

  it('gives what JSON.parse gives', () => {
    const value = fc.jsonValue({ stringUnit: 'binary-ascii' });
    const property = fc.property(value, fc.constantFrom('', ' ', '\t\r'), (json, indent) => {
      const text = JSON.stringify(json, null, indent);
      fc.pre(!/(?<![.\d])\d{16}/.test(text));
      expect(JSON.stringify(decode(text))).toBe(JSON.stringify(json));
    });
    fc.assert(property, RUNS);
  });
});

describe('regex functions', () => {
  it('find what JavaScript finds', () => {
    const run = linked('[regex.extractAll(a, b), regex.replace(a, b, r"<\\0>")]');
    const atoms = ['a', 'b+', '[ab]', '.', 'a|b', '😀', 'ab?', String.raw`\bb`];
    const pattern = joined(atoms, 3).filter((text) => text !== '');
    const property = fc.property(joined([...'aab 😀'], 10), pattern, (text, source) => {
      const regex = new RegExp(source, 'gu');
      expect(run(text, source)).toEqual([
        [...(text.match(regex) ?? [])],
        text.replace(regex, '<$&>'),
      ]);
    });
    fc.assert(property, { ...RUNS, numRuns: 300 });
  });
});
