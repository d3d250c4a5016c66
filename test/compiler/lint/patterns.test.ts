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
} from './lint-text.ts';

const CODE = 'suspicious-pattern';
const { raw } = String;
const matching = (pattern, field = 'input') => block(`\n  field: ${field}\n  matches: ${pattern}`);
const pii = (pattern) =>
  rule('a', 'block', `check: { type: pii, detect: [], patterns: [${pattern}] }`);
const tools = (glob) => rule('a', 'block', `check: { type: tools, deny: [${glob}] }`);

describe('the pattern in the help matches what was meant', () => {
  const places = {
    cel: (pattern) => block(`input.matches(${pattern})`),
    extract: (pattern) => block(`regex.extract(input, ${pattern}).hasValue()`),
    structured: matching,
    pii,
    item: (pattern) =>
      block('variables.v.exists(p, input.matches(p))') + value(`[zzz, ${pattern}]`),
    variable: (pattern) => block('variables.v') + computed(`input.matches(${pattern})`),
    bound: (pattern) => block(`cel.bind(p, ${pattern}, input.matches(p))`),
  };
  test.each([
    ['cel', raw`"\bdrop\b"`, 'a drop b'],
    ['cel', raw`r"\\d{3}"`, '123'],
    ['cel', raw`"/drop/i"`, 'DROP'],
    ['cel', raw`"^why\?$"`, 'why?'],
    ['cel', raw`"/\bdrop\b/gi"`, 'DROP it'],
    ['extract', raw`"\bdrop"`, 'drop'],
    ['variable', raw`"\bdrop"`, 'drop'],
    ['bound', raw`"\bdrop"`, 'drop'],
    ['item', raw`"\bdrop"`, 'drop'],
    ['pii', raw`"\bEMP-[0-9]+"`, 'EMP-1'],
    ['pii', raw`'EMP-\\d+'`, 'EMP-1'],
    ['pii', raw`'/\d{4}/'`, '1234'],
    ['structured', raw`"\bdrop\b"`, 'drop'],
    ['structured', raw`"^\P{L}"`, '1'],
    ['structured', raw`'\\bdrop\\s+table'`, 'drop table'],
    ['structured', raw`evil\\.com`, 'evil.com'],
    ['structured', raw`/^drop$/`, 'drop'],
    ['structured', raw`/drop table/`, 'drop table'],
    ['structured', raw`r"\d+"`, '1'],
    ['structured', `'^[:digit:]+$'`, '12'],
    ['structured', `'[.][exe|bat]$'`, 'a.bat'],
    ['structured', `'^a{,3}$'`, 'aa'],
    ['structured', `'^a{1, 3}$'`, 'aa'],
    ['structured', raw`\(drop\|alter\)`, 'alter'],
    ['structured', raw`$\d+`, '$5'],
    ['structured', 'drop(?i)', 'DROP'],
    ['structured', 'prod-*-db', 'prod-eu-db'],
  ])('%s %s', async (place, pattern, input) => {
    const text = places[place](pattern);
    const { help, replaced } = await expectOne(text, CODE, pattern);
    await expectMended(text, replaced(help.replace('write ', '')), { input });
  });
});

test.each([
  raw`"input.matches('\bdrop')"`,
  raw`'input.matches(''\bdrop'')'`,
  `>\n  cost < 1.0 &&\n  input.matches("\\bdrop")`,
])('the help fits the quotes around the expression: %s', async (when) => {
  const [{ help, replaced }] = await lint(block(when));
  await expectMended(block(when), replaced(help.replace('write ', '')), { input: 'drop' });
});

test.each([
  ['|\n    drop', 'drop'],
  ['>\n    drop', 'drop'],
  ['|-\n    alter|\n    drop', 'alter|drop'],
  ['>-\n    alter|\n    drop', 'alter|drop'],
  ['alter|\n    drop', 'alter|drop'],
])('line breaks: %j', async (written, corrected) => {
  expect(await lint(matching(written))).toMatchObject([
    { code: CODE, help: `write '${corrected}'` },
  ]);
  await expectMended(matching(written), matching(corrected), { input: 'drop' });
});

test.each([
  [schema(raw`id: { anyOf: [{ pattern: "\bx" }] }`), raw`"\bx"`, raw`'\bx'`],
  [
    doc(
      'Settings',
      's',
      raw`alerts: { providers: [p], environments: { a: { normalizers: [{ pattern: '\\d+' }] } } }`,
    ) + doc('Provider', 'p', 'type: log'),
    raw`'\\d+'`,
    raw`'\d+'`,
  ],
  [block('cost > 1.0') + except(raw`input.matches("\bx")`), raw`"\bx"`, raw`r"\bx"`],
  [block('tool.name.matches("shell.*")'), '"shell.*"', raw`r"^shell\..*$"`],
  [block('tools.exists(t, t.matches("delete_*"))'), '"delete_*"', '"^delete_.*$"'],
  [matching('^[A-z]+$'), '^[A-z]+$', `'^[A-Za-z]+$'`],
  [block('regex.replace(input, "(a)", "$1!") == "a!"'), '"$1!"', raw`r"\1!"`],
  [tools(raw`'^shell\..*'`), raw`'^shell\..*'`, `'shell.*'`],
  [tools('.*_admin'), '.*_admin', `'*_admin'`],
  [tools(`'fs.(read|write)'`), `'fs.(read|write)'`, `'fs.read', 'fs.write'`],
  [tools(`'fs.{read,write}'`), `'fs.{read,write}'`, `'fs.read', 'fs.write'`],
])('elsewhere: %#', async (text, at, corrected) => {
  const { help, replaced } = await expectOne(text, CODE, at);
  expect(help).toBe(`write ${corrected}`);
  await expectQuiet(replaced(corrected));
});

test.each([
  ...[
    raw`\bdrop\b`,
    raw`C:\\Windows\\system32`,
    raw`C:\\data\\w`,
    raw`\\\\server\\share`,
    raw`\\bin\\sh`,
    raw`\.\.\\`,
    raw`"(\\.|[^"])*"`,
    raw`\\x[0-9a-f]{2}`,
    raw`\\n`,
    raw`users\\.ssh`,
    '/etc/passwd',
    '/etc/',
    '/api/v1/',
    '/static/img',
    '/(etc|proc)/',
    raw`/\.\./`,
    raw`/home/\w+/`,
    'password.*',
    'go*gle',
    'a *= *b',
    'https?://',
    '[[:digit:]]+',
    '[^[:space:]]',
    '[a|b]',
    '[:;]',
    'a{1,3}',
    raw`\{1, 2\}`,
    raw`\$\d+`,
    '[$]5',
    '^a$|^b$',
    raw`curl.*\|\s*sh`,
    raw`\(a\)`,
    ' or | and ',
    '(?i)drop',
    raw`\Q$5\E`,
  ].map((pattern) => matching(`'${pattern}'`)),
  matching('|-\n    drop'),
  matching(raw`"drop\n"`),
  matching(raw`'/\d+/'`, 'request.path').concat('appliesTo: [gateway]\n'),
  matching('^/admin/*$', 'request.path').concat('appliesTo: [gateway]\n'),
  block(raw`input.matches("\\bdrop\\b") || input.matches(r"\bwhy\?") || input.matches("why\\?")`),
  block(raw`input.matches("a\n") || input.matches("[\x00-\x08]") || input.matches("\x08")`),
  block(raw`input.contains("\b") || input.contains("/drop/i")`),
  block('tool.name.matches("^shell.*")'),
  block('regex.replace(input, "a", "$1") == "x"'),
  tools(`shell.*, '*_admin', 'a?', 'mcp__*', 'c++'`),
])('quiet: %s', expectQuiet);

test('an invalid pattern has only its error', async () => {
  await expectOne(matching(`'*.exe'`), 'invalid-regex', `'*.exe'`);
});
