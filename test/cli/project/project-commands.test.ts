import { createHash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { bylaw, REPOSITORY } from '../../support/cli.ts';
import { bylawInProcess } from '../../support/cli-in-process.ts';
import { SAVED_FORMS } from '../../support/encodings.ts';
import { chain, moderating } from '../../support/moderation.ts';
import {
  exception,
  policy,
  requestSchema,
  scratchFolder,
  toYaml,
  writeFiles,
  writeProject,
} from '../../support/project.ts';

const jsonLines = (text) =>
  text
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

describe('init', () => {
  test('writes a project that lints clean, with hints that lead to a schema', async () => {
    const cwd = writeFiles({ '.gitignore': 'node_modules' });
    expect((await bylaw(['init'], { cwd })).status).toBe(0);
    expect(await bylawInProcess(['lint', '--strict'], { cwd })).toMatchObject({
      status: 0,
      stderr: '',
    });
    const [, hint] = /\$schema=(.*)/.exec(readFileSync(join(cwd, 'policies/spend.yaml'), 'utf8'));
    expect(existsSync(join(cwd, 'policies', hint))).toBe(true);
    expect(readFileSync(join(cwd, '.gitignore'), 'utf8')).toBe('node_modules\n.bylaw/\n*.key\n');
  });

  test('adds nothing to a project that is in use', async () => {
    const project = writeProject([policy('mine')]);
    expect((await bylawInProcess(['init', project])).status).toBe(2);
    expect(existsSync(join(project, 'policies/spend.yaml'))).toBe(false);
  });
});

describe('lint', () => {
  test('reports in every format', async () => {
    const cwd = writeFiles({
      'sub/policies/a,b.yaml': toYaml([policy('a', { when: 'cots > 1' })]),
    });
    const lint = (format) => bylawInProcess(['lint', 'sub', '--format', format], { cwd });
    const [text, json] = [await lint('text'), await lint('json')];
    const [github, sarif] = [await lint('github'), await lint('sarif')];
    expect([text, json, github, sarif].map(({ status }) => status)).toEqual([1, 1, 1, 1]);
    expect(text.stdout).toContain('sub/policies/a,b.yaml:5:7 error[unknown-variable]');
    expect(JSON.parse(json.stdout).diagnostics).toEqual([
      {
        severity: 'error',
        code: 'unknown-variable',
        message: 'unknown variable "cots"',
        help: 'did you mean "cost"?',
        file: 'policies/a,b.yaml',
        line: 5,
        column: 7,
      },
    ]);
    expect(github.stdout).toMatch(
      /^::error file=sub\/policies\/a%2Cb.yaml,line=5,col=7,.*%0Ahelp.*\n$/,
    );
    expect(JSON.parse(sarif.stdout).runs[0].results[0].locations[0].physicalLocation).toEqual({
      artifactLocation: { uri: 'sub/policies/a%2Cb.yaml' },
      region: { startLine: 5, startColumn: 7 },
    });
  });

  test('fails on a warning only with --strict, and colours only when asked', async () => {
    const cwd = writeProject([policy('a', { when: 'metadata.x == 1' })]);
    const plain = await bylawInProcess(['lint'], { cwd, env: { FORCE_COLOR: '1', NO_COLOR: '1' } });
    const strict = await bylawInProcess(['lint', '--strict'], { cwd, env: { FORCE_COLOR: '1' } });
    expect([plain.status, strict.status]).toEqual([0, 1]);
    expect([plain, strict].map(({ stdout }) => stdout.includes('\u001b['))).toEqual([false, true]);
  });
});

describe('build', () => {
  test('prints the digest of the file that it wrote', async () => {
    const out = join(scratchFolder(), 'new/snapshot.json');
    const { stdout } = await bylawInProcess(['build', REPOSITORY, '--out', out]);
    expect(stdout).toBe(`sha256:${createHash('sha256').update(readFileSync(out)).digest('hex')}\n`);
  });

  test('writes nothing for a broken project', async () => {
    const cwd = writeProject([policy('a', { action: 'nope' })]);
    expect(await bylawInProcess(['build', '--out', 's.json'], { cwd })).toMatchObject({
      status: 1,
      stdout: '',
    });
    expect(existsSync(join(cwd, 's.json'))).toBe(false);
  });
});

describe('eval', () => {
  test('reads a request as PowerShell saves it', async () => {
    const request = JSON.stringify({ environment: 'production', cost: 2.5 }, null, 2);
    const cwd = writeFiles({ 'request.json': SAVED_FORMS['UTF-16 LE'](request) });
    const args = ['eval', REPOSITORY, '--request', 'request.json', '--explain'];
    const { status, stdout } = await bylawInProcess(args, { cwd });
    expect(status).toBe(0);
    expect(jsonLines(stdout)).toMatchObject([{ decision: 'block', trace: expect.any(Array) }]);
  });

  test.each([
    ['```json\n{"cost": 2}\n```', 'fence of a Markdown code block'],
    ['{\u201ccost\u201d: 2}', 'curly quotes'],
    ['{"input": "\u201chi\u201d",\u00a0"cost": 2}', 'a no-break space'],
  ])('names what is wrong with the pasted request %j', async (request, cause) => {
    const cwd = writeFiles({ 'request.json': request });
    const args = ['eval', REPOSITORY, '--request', 'request.json'];
    const { status, stderr } = await bylawInProcess(args, { cwd });
    expect([status, stderr]).toEqual([2, expect.stringContaining(cause)]);
  });

  test('answers every line, and names the bad ones', async () => {
    const tooLarge = JSON.stringify({ input: 'x'.repeat(1024 * 1024) });
    const refund = JSON.stringify({ tool: { name: 'refund', args: { amount: 250 } } });
    const input = `{}\n{"cots": 2}\n{"cost":\n${tooLarge}\n${refund}\n`;
    const { status, stdout, stderr } = await bylaw(['eval', REPOSITORY, '--request', '-'], {
      input,
    });
    expect(jsonLines(stdout).map((line) => line.decision ?? line.error.code)).toEqual([
      'allow',
      'VALIDATION_ERROR',
      'VALIDATION_ERROR',
      'PAYLOAD_TOO_LARGE',
      'require_approval',
    ]);
    expect(stderr).toContain('standard input:2: unknown field "cots"');
    expect(status).toBe(2);
  });
});

describe('policies chain', () => {
  const documents = [
    policy('end'),
    policy('b', { prerequisites: ['end', 'gone'], chainTrigger: 'any_violated' }),
    policy('c', { prerequisites: ['b'] }),
    policy('apart', { phase: 'post' }),
  ];

  test('shows one policy with its neighbours, and what is missing in red', async () => {
    const args = ['policies', 'chain', writeProject(documents), '--id', 'b'];
    const { status, stdout } = await bylawInProcess(args, { env: { FORCE_COLOR: '1' } });
    expect(stdout).toContain('prerequisites: end, \u001b[31mgone (missing)');
    expect(stdout).toContain('dependents: c');
    expect(stdout).not.toContain('apart');
    expect(status).toBe(1);
  });

  test('names the schemas and exceptions, which eval applies', async () => {
    const cwd = writeProject([
      policy('cap', { when: 'cost > 1.0' }),
      exception('migration', ['cap'], 'agentId == "m"'),
      requestSchema('refund', { tool: 'refund' }, { amount: { type: 'number' } }),
    ]);
    const { stdout } = await bylawInProcess(['policies', 'chain'], { cwd });
    expect(stdout).toMatch(
      /^Schemas are checked before any policy: refund\n\n.*EXCEPTIONS\n.*cap.*migration/,
    );

    const requests = [
      { cost: 2, agentId: 'm' },
      { tool: { name: 'refund', args: { amount: '9' } } },
    ];
    writeFiles({ 'calls.json': JSON.stringify(requests) }, cwd);
    const decided = await bylawInProcess(['eval', '--request', 'calls.json'], { cwd });
    expect(jsonLines(decided.stdout)).toMatchObject([
      { decision: 'allow', exceptions: [{ policy: 'cap', exception: 'migration' }] },
      { decision: 'block', violations: [{ policy: 'schema/refund' }] },
    ]);
  });

  test('shows each Chain in its own order', async () => {
    const cwd = writeProject([
      ...['a', 'b', 'loose', 'z'].map((name) => moderating(name)),
      policy('cap'),
      chain('posts', ['z', 'a', 'b']),
      chain('replies', ['b', 'z']),
    ]);
    const show = async (...flags) =>
      (await bylawInProcess(['policies', 'chain', ...flags], { cwd })).stdout;
    const starts = (await show()).split('\n').map((line) => line.split(/ +/, 2).join(' '));
    expect(starts.filter(Boolean).join(', ')).toBe(
      'PHASE #, pre 1, Chain posts, # POLICY, 1 z, 2 a, 3 b, Chain replies, # POLICY, 1 b, 2 z, In no, POLICY CHECK, loose -',
    );
    const { policies, chains } = JSON.parse(await show('--format', 'json'));
    expect(policies.map(({ name, position }) => name + position).join()).toBe(
      'cap1,z1,a2,b3,loose4',
    );
    expect(chains[1]).toEqual({ name: 'replies', policies: ['b', 'z'] });
    expect(await show('--format', 'mermaid')).toContain('p3 -.->|"replies"| p1');
    expect(await show('--id', 'a')).toMatch(/Chain posts\n.*\n1 +z.*\n2 +a.*\n3 +b[^\n]*\n$/);
  });

  test('draws Mermaid in which no name is syntax', async () => {
    const args = ['policies', 'chain', writeProject(documents), '--format', 'mermaid'];
    const lines = (await bylawInProcess(args)).stdout.split('\n').map((line) => line.trim());
    expect(lines).toEqual(
      expect.arrayContaining([
        'p0["end<br/>pre: block"]',
        'p0 -->|any_violated| p1',
        'p4["gone"]:::missing',
      ]),
    );
  });
});

test.each([
  [['lint', 'no-such-folder'], 'no such file or folder'],
  [['lint', 'package.json'], 'is not a folder'],
  [['lint', '--format', 'xml'], 'text, json, github, sarif'],
  [['biuld'], 'Did you mean build?', bylaw],
  [['build'], '--out'],
  [['build', '--out', 'policies'], 'it is a folder'],
  [['eval', '--request', 'missing.json'], 'cannot read missing.json'],
  [['eval', '--request', '{"cost": 2}'], 'takes a file'],
  [['eval', '--request', '-'], 'holds no request', bylaw],
  [['policies', 'chain', '--id', 'finance-cost-cpa'], 'did you mean "finance-cost-cap"?'],
])(
  'the wrong call %j exits 2 with its cause and no stack trace',
  async (args, cause, run = bylawInProcess) => {
    const { status, stdout, stderr } = await run(args, { cwd: REPOSITORY });
    expect({ status, stdout }).toEqual({ status: 2, stdout: '' });
    expect(stderr).toContain(cause);
    expect(stderr).not.toMatch(/^\s+at |BYLAW_DEBUG/m);
  },
);
