import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { compileProject } from '../../../src/compiler/compile-project.ts';
import { checkLiquid } from '../../../src/model/notifications/liquid/check.ts';
import { dialect, FILTERS, TAGS } from '../../../src/model/notifications/liquid/dialect.ts';
import { renderTemplate, TEMPLATE_ROOTS } from '../../../src/model/notifications/template.ts';
import { diffOf } from '../../support/diff.ts';
import { writeFiles } from '../../support/project.ts';

const FILE = { id: 'a', name: 'A', filename: 'a.txt', contentType: 'text/plain' };
const VALUES = { n: 2, no: false, nil: null, list: [1, 'b'], map: { a: '<' }, text: 'R&D <b>_' };

function render(fields, { to = {}, payload = VALUES, replace = true } = {}) {
  expect(checkLiquid(fields, TEMPLATE_ROOTS, [])).toEqual([]);
  return renderTemplate(
    {
      templates: [{ name: 't', payload: fields, replace }],
      providers: [{ name: 'p', type: 'log', ...to }],
    },
    {
      ...{ id: '1', namespace: 'ops', tenant: 'acme', provider: 'p', actionType: 'x' },
      ...{ payload, metadata: {}, template: 't', createdAt: '2027-01-04T10:00:00.000Z' },
      attachments: [{ ...FILE, dataBase64: 'aGk=' }],
    },
  );
}

test.each([
  [[], false],
  [{}, false],
  ['', false],
  [null, false],
  [[false], true],
  [{ a: null }, true],
  [0, true],
])('as a condition, %j is %s', (x, expected) => {
  const texts = [
    '{% if payload.x %}true{% else %}false{% endif %}',
    '{% if false %}{% elsif payload.x %}true{% else %}false{% endif %}',
    '{% unless payload.x %}false{% else %}true{% endunless %}',
    '{% if attachments and payload.x %}true{% else %}false{% endif %}',
    '{% if payload.gone or payload.x %}true{% else %}false{% endif %}',
    '{% if not payload.x %}false{% else %}true{% endif %}',
  ];
  expect(render({ texts }, { payload: { x } }).texts).toEqual(texts.map(() => String(expected)));
});

test('fixed writes a number with so many decimals, and refuses anything else', () => {
  const fixed = (x, decimals = '') =>
    render({ a: `{{ payload.x | fixed${decimals} }}` }, { payload: { x } }).a;
  const numbers = [59.9, 1.005, -0.001, '1200', 1234567890123456789n];
  expect(numbers.map((x) => fixed(x))).toEqual([
    '59.90',
    '1.01',
    '0.00',
    '1200.00',
    '1234567890123456789.00',
  ]);
  expect([fixed(2.5, ': 0'), fixed(1e-7, ': 8')]).toEqual(['3', '0.00000010']);
  for (const x of [null, '', 'abc', [1]]) expect(() => fixed(x)).toThrow('fixed takes a number');
  expect(() => fixed(1, ': 21')).toThrow('from 0 to 20 decimals');
});

test("an email's html_body is escaped as its html is", () => {
  expect(render({ html_body: '<p>{{ payload.text }}</p>' }, { to: { type: 'email' } })).toEqual({
    html_body: '<p>R&amp;D &lt;b&gt;_</p>',
  });
});

describe('values', () => {
  test.each([
    ['{{ payload.n }}', 2],
    ['{{ payload.no }}', false],
    ['{{ payload.nil }}', null],
    ['{{ payload.list }}', [1, 'b']],
    ['{{ action.payload.map }}', { a: '<' }],
    ['{{ payload.n | plus: 1 }}', 3],
    ['{{ payload.n }}{{ payload.n }}', '22'],
    ['{{ payload.map }} {{ payload.nil }}.', '{"a":"<"} .'],
    ['{{ payload.text }}!', 'R&D <b>_!'],
    ['{{ payload.gone.deeper | default: 7 }}', 7],
    ['{% if payload.gone %}a{% else %}b{% endif %}', 'b'],
    ['{% for x in payload.list %}{{ forloop.index }}={{ x }};{% endfor %}', '1=1;2=b;'],
    ['{% assign x = tenant | upcase %}{{ x }}', 'ACME'],
    ['{{ payload.list | where: "urgent" | size }}', 0],
    ['{% raw %}{{ x }}{% endraw %}', '{{ x }}'],
    ['{{ attachmentsById.a }}', { ...FILE, sizeBytes: 2 }],
    ['{{ action.attachments }}', [{ ...FILE, sizeBytes: 2 }]],
    ['{{ createdAt | date: "%b %H:%M", "Europe/Berlin" }}', 'Jan 11:00'],
    ['{{ "2027-01-04 10:00" | date: "%H:%M" }}', '10:00'],
  ])('%s', (text, expected) => {
    expect(render({ out: text }).out).toEqual(expected);
  });

  test('are laid over the payload, and never read as Liquid', () => {
    const payload = { a: '{{ tenant }}', b: 1 };
    expect(render({ b: ['{{ payload.a }}', 5] }, { payload, replace: false })).toEqual({
      a: '{{ tenant }}',
      b: ['{{ tenant }}', 5],
    });
  });

  const doubling = '{% assign s = "ab" %}{% for i in (1..40) %}';
  test.each([
    ['Hi {{ payload.name }}', 'the Template "t" cannot render out[0]: payload.name is missing'],
    ['{{ payload.constructor }}', 'payload.constructor is missing'],
    ['{{ payload.__proto__ }}', 'is missing'],
    ['{{ attachments[0].dataBase64 }}', 'is missing'],
    ['{{ payload.list | find: "a", 1 }}', 'leave no value'],
    ['{{ 1 | divided_by: 0 }}', 'does not give a number'],
    ['{{ "now" | date: "%Y" }}', 'ISO 8601'],
    ['{% for a in (1..999) %}{% for b in (1..999) %}{% endfor %}{% endfor %}', '100,000 steps'],
    ['{% for a in (1..999999999) %}{% endfor %}', 'builds more than'],
    [`${doubling}{% assign s = s | append: s %}{% endfor %}`, 'builds more than'],
    [`${doubling}{% capture s %}{{ s }}{{ s }}{% endcapture %}{% endfor %}`, 'limit of 1 MB'],
    [`{% for a in (1..9999) %}${'x'.repeat(200)}{% endfor %}`, 'limit of 1 MB'],
  ])('failure %#: %s', (text, message) => {
    const now = vi.spyOn(performance, 'now').mockReturnValue(0);
    try {
      expect(() => render({ out: [text] })).toThrow(message);
    } finally {
      now.mockRestore();
    }
  });

  test('stop at the time limit', () => {
    let time = 0;
    const now = vi.spyOn(performance, 'now').mockImplementation(() => (time += 100));
    try {
      expect(() => render({ out: '{% for a in (1..99) %}{% endfor %}' })).toThrow('1,000 ms');
    } finally {
      now.mockRestore();
    }
  });
});

describe('escaping', () => {
  const HTML = 'R&amp;D &lt;b&gt;_';
  const text = '{{ payload.text }}';
  test.each([
    [`<i>${text}</i>`, `<i>${HTML}</i>`],
    [text, HTML],
    ['{{ payload.text | raw }}', 'R&D <b>_'],
    ['.{{ payload.text | raw }}', '.R&D <b>_'],
    ['.{{ payload.text | raw | upcase }}', '.R&amp;D &lt;B&gt;_'],
    ['.{{ payload.text | escape }}', `.${HTML}`],
    ['{{ payload.text | append: "\n" | newline_to_br }}', `${HTML}<br />\n`],
    ['{{ payload.text | escape | newline_to_br }}', HTML],
    ['.{{ payload.map }}', '.{&quot;a&quot;:&quot;&lt;&quot;}'],
    [`{% capture c %}<i>${text}{% endcapture %}{{ c | raw }}`, `<i>${HTML}`],
  ])('html: %s', (html, expected) => {
    expect(render({ html }, { to: { type: 'email' } })).toEqual({ html: expected });
  });

  test.each([
    [{ type: 'email' }, { body: text }, { body: 'R&D <b>_' }],
    [{ type: 'slack' }, { text }, { text: HTML }],
    [{ type: 'slack' }, { blocks: [{ text: { text } }] }, { blocks: [{ text: { text: HTML } }] }],
    [{ type: 'discord' }, { content: text }, { content: 'R&D \\<b\\>\\_' }],
    [{ type: 'teams' }, { text }, { text: 'R&D \\<b>\\_' }],
    [{ type: 'telegram' }, { text }, { text: 'R&D <b>_' }],
    [{ type: 'telegram', parseMode: 'HTML' }, { text }, { text: HTML }],
    [{ type: 'telegram' }, { text, parse_mode: 'MarkdownV2' }, { text: 'R&D <b\\>\\_' }],
    [{ type: 'pushover' }, { message: text }, { message: 'R&D <b>_' }],
    [{ type: 'pushover' }, { message: text, html: '{{ 1 }}' }, { message: HTML }],
  ])('for %j', (to, fields, expected) => {
    expect(render(fields, { to })).toMatchObject(expected);
  });

  test('reaches into a value that keeps its type', () => {
    const payload = { blocks: [{ text: '<!channel>', url: 'a&b' }] };
    expect(render({ blocks: '{{ payload.blocks }}' }, { to: { type: 'slack' }, payload })).toEqual({
      blocks: [{ text: '&lt;!channel&gt;', url: 'a&b' }],
    });
  });
});

test('any text is refused with a place, renders, or is a TEMPLATE_ERROR', () => {
  const words = [
    'payload',
    'payload.list',
    'payload.map',
    'payload.text',
    'x',
    '1',
    '"a"',
    '(1..3)',
    'nil',
    '[',
    '.',
  ];
  const word = fc.constantFrom(...words);
  const filtered = fc
    .tuple(word, fc.constantFrom(...FILTERS), fc.array(word, { maxLength: 2 }))
    .map(
      ([value, filter, given]) => `{{ ${value} | ${filter}${given.length ? ':' : ''} ${given} }}`,
    );
  const tag = fc
    .tuple(
      fc.constantFrom(...TAGS, 'else', 'when', 'endif', 'endfor'),
      fc.constantFrom('', 'x in', 'x ='),
      word,
    )
    .map((parts) => `{% ${parts.join(' ')} %}`);
  const parts = fc.array(fc.oneof(filtered, tag, fc.constantFrom('{{', '%}', '\n')), {
    maxLength: 3,
  });
  const holds = (all) => {
    const html = all.join('');
    const problems = checkLiquid(html, TEMPLATE_ROOTS, []);
    for (const { span } of problems) expect(span.start).toBeLessThanOrEqual(html.length);
    if (problems.length > 0) return;
    let payload = {};
    try {
      payload = render({ html });
    } catch (error) {
      return void expect(error.code).toBe('TEMPLATE_ERROR');
    }
    expect(JSON.parse(JSON.stringify(payload))).toEqual(payload);
  };
  fc.assert(fc.property(parts, holds), { seed: 1, numRuns: 200 });
});

test('every mistake is placed where it is written', async () => {
  const yaml = `apiVersion: bylaw/v1
kind: Template
name: t
payload:
  a: "Hi {{ paylod.name }}"
  b: "{{ tenant | upcas }}"
  c: "{% include 'footer' %}"
  d: "{% if tenant %}"
  e: |
    one
    two {{ tenant | append: secret }}
  f: "{{ tenant"
`;
  const { diagnostics } = await compileProject(writeFiles({ 'policies/t.yaml': yaml }));
  expect(diagnostics.map(({ line, column, code }) => `${line}:${column} ${code}`)).toEqual([
    '5:13 unknown-variable',
    '6:19 unknown-function',
    '7:7 template-syntax',
    '8:7 template-syntax',
    '11:29 unknown-variable',
    '12:7 template-syntax',
  ]);
  expect(diagnostics[0].help).toBe('did you mean "payload"?');
  expect(diagnostics[1].help).toBe('did you mean "upcase"?');
});

test('the tags and filters are those of the manual', () => {
  const manual = readFileSync(
    new URL('../../../docs/notifications/templates.md', import.meta.url),
    'utf8',
  );
  const { tags, filters } = dialect().liquid;
  expect(Object.keys(tags).sort()).toEqual(TAGS.toSorted());
  expect(Object.keys(filters).sort()).toEqual(FILTERS.toSorted());
  expect([...TAGS, ...FILTERS].filter((name) => !manual.includes(`\`${name}\``))).toEqual([]);
});

test('a diff flags raw values and a wider payload', async () => {
  const template = (html, replace) => [
    { apiVersion: 'bylaw/v1', kind: 'Template', name: 't', replace, payload: { html } },
  ];
  const risks = async (after) =>
    JSON.stringify(await diffOf(template('{{ id | raw }}', true), after)).match(/template-[\w-]+/g);
  expect(await risks(template('Hi {{ id | raw }}', true))).toBeNull();
  expect(new Set(await risks(template('{{ tenant | raw }}', false)))).toEqual(
    new Set(['template-unescaped', 'template-sends-more']),
  );
});
