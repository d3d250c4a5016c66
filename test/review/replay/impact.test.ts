import { Readable } from 'node:stream';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createEngine } from '../../../src/engine/engine.ts';
import { measureImpact } from '../../../src/review/replay/impact.ts';
import { download, recordsOf } from '../../support/audit.ts';
import {
  compiledProject,
  exception,
  policy,
  policyTest,
  requestSchema,
  settings,
  variable,
} from '../../support/project.ts';
import { startServer } from '../../support/server.ts';

/** In small pieces, as from a pipe. */
function piped(content) {
  const bytes = Buffer.from(content);
  const pieces = Array.from({ length: Math.ceil(bytes.length / 333) }, (_, at) =>
    bytes.subarray(at * 333, (at + 1) * 333),
  );
  return { chunks: Readable.from(pieces), name: 'traffic' };
}

async function impactOf(base, head, content = undefined, options = {}) {
  return measureImpact({
    base: base && (await compiledProject(base)),
    head: await compiledProject(head),
    replay: content === undefined ? undefined : piped(content),
    ...options,
  });
}

const lines = (requests) => requests.map((request) => `${JSON.stringify(request)}\n`).join('');
const exported = async (node, query = '') => (await download(node, query)).text();
const cap = (limit, fields = {}) => policy('cap', { when: `cost > ${limit}.0`, ...fields });

async function send(node, requests) {
  const verdicts = [];
  for (const request of requests) verdicts.push((await node.enforce(request)).body.decision);
  return verdicts;
}

function flipsBetween(before, after) {
  const counts = {};
  for (const [at, from] of before.entries()) {
    const key = `${from} ${after[at]}`;
    if (from !== after[at]) counts[key] = (counts[key] ?? 0) + 1;
  }
  return counts;
}

const flipsIn = ({ flips }) =>
  Object.fromEntries(flips.map(({ from, to, count }) => [`${from} ${to}`, count]));

test('recorded traffic flips exactly as it does on a node that runs the change', async () => {
  const shell = policy('shell', { check: { type: 'tools', deny: ['shell'] } });
  const base = [cap(2), shell, policy('after', { prerequisites: ['cap'], when: 'cost < 0.0' })];
  const head = [cap(4), { ...shell, action: 'warn' }, policy('dev', { when: 'orgId == "dev"' })];
  const requests = Array.from({ length: 30 }, (_, n) => ({
    cost: n % 7,
    tools: n % 3 ? [] : ['shell'],
    orgId: n % 4 ? 'acme' : 'dev',
    input: 'private words',
  }));
  const node = await startServer(base);
  const before = await send(node, requests);
  const ids = (await recordsOf(node, 'action=decision.enforce')).map(({ id }) => id);
  const [bundle, jsonl] = [await exported(node), await exported(node, 'format=jsonl')];
  await node.swap(head);
  const after = await send(node, requests);

  expect(await impactOf(base, base, bundle)).toMatchObject({ total: 30, changed: 0, flips: [] });
  const impact = await impactOf(base, head, bundle);
  expect(flipsIn(impact)).toEqual(flipsBetween(before, after));
  expect(impact.flips).toHaveLength(3);
  for (const { from, to, examples } of impact.flips) {
    const flipped = ids.filter((_, at) => before[at] === from && after[at] === to);
    expect(examples).toEqual(flipped.slice(0, 5));
  }
  expect(impact.recorded).toMatchObject({ format: 'audit_export', total: 30, unreplayable: 0 });
  expect(impact.recorded.passedOver).toBe(JSON.parse(bundle).records.length - 30);
  expect(JSON.stringify(impact)).not.toContain('private');

  const pretty = JSON.stringify(JSON.parse(bundle), null, 2).replaceAll('\n', '\r\n');
  for (const other of [jsonl, Buffer.from(`\uFEFF${pretty}`, 'utf16le')]) {
    expect(await impactOf(base, head, other)).toEqual(impact);
  }
  for (const cut of [bundle.slice(0, -900), jsonl.replace(/.*\n$/, '')]) {
    await expect(impactOf(base, head, cut)).rejects.toMatchObject({
      code: 'FILE_ERROR',
      message: expect.stringMatching(/^traffic:\d+/),
    });
  }
});

test('a record is decided at its own time, and a plain request at the time of the run', async () => {
  let now = Date.UTC(2030, 0, 1);
  const freeze = [policy('freeze', { when: `now >= ${Date.UTC(2030, 0, 2) / 1000}` })];
  const node = await startServer([cap(1)], { clock: () => now });
  await node.enforce({});
  now = Date.UTC(2030, 0, 3);
  await node.enforce({});
  expect(await impactOf([cap(1)], freeze, await exported(node))).toMatchObject({
    changed: 1,
    defaultTime: null,
    recorded: { span: { from: '2030-01-01T00:00:00.000Z', to: '2030-01-03T00:00:00.000Z' } },
  });
  expect(await impactOf([cap(1)], freeze, '{}', { clock: () => now })).toMatchObject({
    changed: 1,
    defaultTime: '2030-01-03T00:00:00.000Z',
  });
});

test('redaction makes a record unreplayable only where a policy could read it', async () => {
  const node = await startServer([settings({ audit: { redact: { fields: ['ssn', 'cost'] } } })]);
  await node.enforce({
    cost: 3,
    input: 'mine is 078-05-1120',
    metadata: {
      team: 'a',
      user: { ssn: '078-05-1120', name: 'x' },
      byId: { '078-05-1120': true },
      seen: ['078-05-1120'],
    },
  });
  const bundle = await exported(node);
  const outcomeOf = async (fields) => {
    const sides = [undefined, [policy('p', fields)]];
    const { changed, unreplayableReasons } = await impactOf(sides[0], sides[1], bundle);
    return unreplayableReasons[0]?.reason ?? (changed ? 'flipped' : 'unchanged');
  };
  const cases = [
    ['metadata.team == "a"', 'flipped'],
    ['has(metadata.user.ssn) && metadata.user.name == "x"', 'flipped'],
    ['"team" in metadata && metadata.?user.?name.orValue("") == "x"', 'flipped'],
    [{ field: 'metadata.user.name', eq: 'x' }, 'flipped'],
    [{ field: 'metadata.user.ssn', eq: 'x' }, 'redacted'],
    ['metadata.user.ssn.startsWith("078")', 'redacted'],
    ['cost > 1.0', 'redacted'],
    ['input.contains("078")', 'redacted'],
    ['metadata.user.exists(key, key == "x")', 'redacted'],
    ['metadata[agentName] == "x"', 'redacted'],
    ['"078-05-1120" in metadata.seen', 'redacted'],
    ['"078-05-1120" in metadata.byId', 'redacted'],
  ];
  for (const [when, outcome] of cases)
    expect([when, await outcomeOf({ when })]).toEqual([when, outcome]);
  expect(await outcomeOf({ when: 'cost > 1.0', phase: 'post' })).toBe('unchanged');
  expect(await outcomeOf({ when: 'cost > 1.0', enabled: false })).toBe('unchanged');
  expect(await impactOf([cap(1)], [policy('p')], bundle)).toMatchObject({ unreplayable: 1 });

  const rows = Object.fromEntries(Array.from({ length: 120 }, (_, n) => [`r${n}`, { ssn: 1 }]));
  await node.enforce({ metadata: rows });
  const beyondTheList = [policy('p', { when: 'metadata.r119.ssn == 1' })];
  expect(await impactOf(undefined, beyondTheList, await exported(node))).toMatchObject({
    total: 2,
    unreplayable: 1,
  });
});

test('a payload that was not stored or not disclosed is unreplayable', async () => {
  const node = await startServer([cap(1)]);
  await node.enforce({ cost: 2 });
  await node.swap([cap(1), settings({ audit: { storePayload: false } })]);
  await node.enforce({ cost: 2 });
  for (const [query, changed] of [
    ['', 1],
    ['disclose=payload', 1],
    ['disclose=id,action', 0],
  ] as const) {
    expect(await impactOf([cap(1)], [cap(3)], await exported(node, query))).toMatchObject({
      total: 2,
      changed,
      unreplayableReasons: [{ reason: 'no_payload', count: 2 - changed }],
    });
  }
});

test('tests of both sides count once each, apart from the lines of a recording', async () => {
  const dear = (name, decision) => ({ name, request: { cost: 2 }, expect: { decision } });
  const steps = [0, 3].map((cost) => ({ request: { cost }, expect: { decision: 'allow' } }));
  const progress = [];
  const content = '{"cost":2}\n\n{"cots":2}\n{"cost":\n{"cost":9}\n7\n';
  const impact = await impactOf(
    [cap(1), policyTest('spend', [dear('old', 'block'), { name: 'two', steps }])],
    [cap(5), policyTest('spend', [dear('new', 'allow')])],
    content,
    { onProgress: (one) => progress.push(one) },
  );
  expect(impact).toMatchObject({
    total: 8,
    tests: { total: 3, changed: 2, unreplayable: 0 },
    recorded: { total: 5, changed: 1, unreplayable: 3, format: 'requests', span: null },
    flips: [{ count: 3, tests: 2, examples: ['spend: new', 'spend: two (step 2)', 'line 1'] }],
    unreplayableReasons: [{ reason: 'invalid_request', examples: ['line 3', 'line 4', 'line 6'] }],
  });
  expect(progress.at(-1)).toEqual({ requests: 5, waiting: 0 });
});

const last = { evaluationOrder: 500 };
const tag = (tier) => policy('tag', { action: { type: 'modify', set: { metadata: { tier } } } });
const free = policy('free', { ...last, when: 'metadata.tier == "free"' });
const gate = (fields) => policy('gate', { action: 'warn', ...fields });
const gated = cap(1, { prerequisites: ['gate'] });
const limit = (value) => variable('limit', { value });
const limited = policy('cap', { when: 'cost > variables.limit' });
const dear = variable('dear', { expression: 'cost > variables.limit' });
const lift = exception('lift', ['cap'], 'cost > variables.limit');
const needsTeam = requestSchema('team', 'metadata', { team: {} }, { required: ['team'] });

test.each([
  ['a bystander is none', [cap(5)], [cap(1), policy('note', { action: 'warn' })], ['cap']],
  ['another action', [cap(1, { action: 'warn' })], [cap(1)], ['cap']],
  ['failing closed', [free], [{ ...free, failureMode: 'fail_closed' }], ['free']],
  ['an exemption', [cap(1)], [cap(1, last), policy('vip', { action: 'allow' })], ['cap', 'vip']],
  ['a changed request', [tag('paid'), free], [tag('free'), free], ['free', 'tag']],
  ['a variable', [limited, limit(5)], [limited, limit(1)], ['cap', 'variable/limit']],
  [
    'a variable behind another',
    [cap(0, { when: 'variables.dear' }), dear, limit(5)],
    [cap(0, { when: 'variables.dear' }), dear, limit(1)],
    ['cap', 'variable/limit'],
  ],
  [
    'a variable that an exemption hides',
    [{ ...limited, ...last }, limit(1)],
    [{ ...limited, ...last }, limit(0), policy('vip', { action: 'allow' })],
    ['cap', 'vip'],
  ],
  [
    'an exception',
    [cap(1)],
    [cap(1), exception('pass', ['cap'], 'true')],
    ['cap', 'exception/pass'],
  ],
  [
    'the variable of an exception',
    [cap(1), lift, limit(5)],
    [cap(1), lift, limit(1)],
    ['cap', 'exception/lift', 'variable/limit'],
  ],
  ['a schema', [cap(5)], [cap(5), needsTeam], ['schema/team']],
  ['a schema with no base', undefined, [cap(5), needsTeam], ['schema/team']],
  ['a prerequisite', [gate({ when: 'false' }), gated], [gate({}), gated], ['cap', 'gate']],
])('causes: %s', async (_, base, head, policies) => {
  const { flips } = await impactOf(base, head, '{"cost":2}');
  expect(flips).toMatchObject([{ policies, causes: policies.map(() => ({ count: 1 })) }]);
});

test('the prefilter never hides a flip', async () => {
  const fields = fc.record({
    when: fc.constantFrom('cost > 1.0', 'cost < 3.0', 'input == "x"', 'metadata.a == 1', 'false'),
    action: fc.constantFrom('block', 'warn', 'allow', { type: 'modify', set: { input: 'x' } }),
    enabled: fc.constantFrom(true, true, true, false),
    mode: fc.constantFrom('enforce', 'enforce', 'shadow'),
    failureMode: fc.constantFrom('fail_open', 'fail_open', 'fail_closed'),
    shortCircuit: fc.boolean(),
    evaluationOrder: fc.nat(2),
    chainTrigger: fc.constantFrom(undefined, undefined, 'all_passed', 'any_violated', 'always'),
  });
  const documentsOf = (all) =>
    all.map(({ chainTrigger, ...rest }, at) => {
      const mayFollow = all[at - 1]?.mode === 'enforce';
      const chain = chainTrigger && mayFollow && { chainTrigger, prerequisites: [`p${at - 1}`] };
      return policy(`p${at}`, { ...rest, ...chain });
    });
  const requests = [0, 2, 4].flatMap((cost) =>
    [{}, { a: 1 }, { a: 2 }].map((metadata) => ({ cost, metadata })),
  );
  const verdictsOf = async ({ snapshot }) => {
    const engine = await createEngine(snapshot);
    return requests.map((request) => engine.enforce(request).decision);
  };
  let changed = 0;
  const five = fc.array(fields, { minLength: 5, maxLength: 5 });
  const property = fc.asyncProperty(five, fields, fc.nat(4), async (all, other, at) => {
    const base = await compiledProject(documentsOf(all));
    const head = await compiledProject(documentsOf(all.with(at, other)));
    const impact = await measureImpact({ base, head, replay: piped(lines(requests)) });
    expect(flipsIn(impact)).toEqual(flipsBetween(await verdictsOf(base), await verdictsOf(head)));
    for (const { policies } of impact.flips) expect(policies).not.toEqual([]);
    changed += impact.changed;
  });
  await fc.assert(property, { seed: 5, numRuns: 40 });
  expect(changed).toBeGreaterThan(20);
});

test('the prefilter hides no flip from a variable, an exception or a schema', async () => {
  const when = fc.constantFrom(
    'cost > variables.limit',
    'variables.named',
    { field: 'input', in: { variable: 'names' } },
    '"refund" in tools',
    'tool.name == "refund" && tool.args.n > variables.limit',
  );
  const action = fc.constantFrom('block', 'block', 'warn', 'allow', {
    type: 'modify',
    set: { input: 'x' },
  });
  const choices = {
    limit: fc.constantFrom(1, 3),
    names: fc.shuffledSubarray(['x', 'y'], { minLength: 1 }),
    named: fc.constantFrom('input in variables.names', 'cost < variables.limit'),
    lifted: fc.subarray(['p0', 'p1', 'p2'], { minLength: 1 }),
    lift: fc.constantFrom('variables.named', 'cost > variables.limit', 'true'),
    expiresAt: fc.constantFrom('2020-01-01', '2999-01-01'),
    maximum: fc.constantFrom(1, 3, 9),
  };
  // They keep the prefilter small enough to be used.
  const idle = [...'abcdef'].map((name) => policy(name, { when: `orgId == "${name}"` }));
  const requests = [0, 2, 4].flatMap((cost) =>
    ['x', 'y'].flatMap((input) =>
      [undefined, { name: 'refund', args: { n: 4 - cost } }].map((tool) => ({ cost, input, tool })),
    ),
  );
  const verdictsOf = async ({ snapshot }) => {
    const engine = await createEngine(snapshot);
    return requests.map((request) => engine.enforce(request).decision);
  };
  const three = fc.array(fc.record({ when, action }), { minLength: 3, maxLength: 3 });
  const edit = fc.tuple(fc.constantFrom(...Object.keys(choices)), fc.record(choices));
  const kinds = new Set();
  const property = fc.asyncProperty(
    three,
    fc.record(choices),
    edit,
    async (all, old, [key, other]) => {
      const projectOf = (one) =>
        compiledProject([
          ...idle,
          ...all.map((fields, at) => policy(`p${at}`, fields)),
          limit(one.limit),
          variable('names', { value: one.names }),
          variable('named', { expression: one.named }),
          exception('lift', one.lifted, one.lift, { expiresAt: one.expiresAt }),
          requestSchema(
            'refund',
            { tool: 'refund' },
            { n: { type: 'number', maximum: one.maximum } },
          ),
        ]);
      const [base, head] = [await projectOf(old), await projectOf({ ...old, [key]: other[key] })];
      const impact = await measureImpact({ base, head, replay: piped(lines(requests)) });
      expect(flipsIn(impact)).toEqual(flipsBetween(await verdictsOf(base), await verdictsOf(head)));
      for (const { policies } of impact.flips) {
        const named = policies.filter((name) => name.includes('/'));
        expect(named).not.toEqual([]);
        for (const name of named) kinds.add(name.split('/')[0]);
      }
    },
  );
  await fc.assert(property, { seed: 6, numRuns: 100 });
  expect([...kinds].sort()).toEqual(['exception', 'schema', 'variable']);
});

test('redaction counts what variables, unexpired exceptions and schemas read', async () => {
  const clock = () => Date.UTC(2030, 0, 1);
  const recorded = async (...fields) => {
    const node = await startServer([settings({ audit: { redact: { fields } } })], { clock });
    await node.enforce({ cost: 2, tool: { name: 'refund', args: { pin: 1234, n: 5 } } });
    return exported(node);
  };
  const [pin, args, name] = [await recorded('pin'), await recorded('args'), await recorded('name')];
  const hasPin = 'tool.args.pin == 1234';
  const until = (expiresAt, when = hasPin) => exception('lift', ['cap'], when, { expiresAt });
  const describing = (tool, properties) => requestSchema('s', { tool }, properties);
  const cases = [
    [
      pin,
      [policy('p', { when: 'variables.v' }), variable('v', { expression: hasPin })],
      'redacted',
    ],
    [pin, [cap(1), until('2031-01-01')], 'redacted'],
    [pin, [cap(1), until('2029-01-01')], 'flipped'],
    [pin, [cap(1), until('2031-01-01', 'cost > 1.0')], 'unchanged'],
    [pin, [cap(1), until('2029-01-01', 'cost > 1.0')], 'flipped'],
    [pin, [describing('refund', { pin: { type: 'number' } })], 'redacted'],
    [pin, [describing('other', { pin: { type: 'number' } })], 'unchanged'],
    [pin, [describing('refund', { n: { maximum: 1 } })], 'flipped'],
    [pin, [policy('p', { check: { type: 'pii' } })], 'redacted'],
    [args, [cap(1)], 'flipped'],
    [args, [describing('refund', { n: { maximum: 1 } })], 'redacted'],
    [name, [describing('other', {})], 'redacted'],
    [name, [cap(1), until('2031-01-01', '"refund" in tools')], 'redacted'],
  ];
  const outcomes = [];
  for (const [bundle, head] of cases) {
    const { changed, unreplayableReasons } = await impactOf(undefined, head, bundle);
    outcomes.push(unreplayableReasons[0]?.reason ?? (changed ? 'flipped' : 'unchanged'));
  }
  expect(outcomes).toEqual(cases.map(([, , outcome]) => outcome));
});

test('tells the requests of a JSON list apart', async () => {
  const [base, head] = await Promise.all(
    ['cost > 1.0', 'cost > 5.0'].map((when) => compiledProject([policy('cap', { when })])),
  );
  const replay = piped('[{"cost": 0}, {"cost": 2}, 7]');
  expect(await measureImpact({ base, head, replay })).toMatchObject({
    flips: [{ examples: ['item 2 of the list at line 1'] }],
    unreplayableReasons: [{ examples: ['item 3 of the list at line 1'] }],
  });
});
