import { describe, expect, it } from 'vitest';
import { diffOf, provedDiffOf } from '../../support/diff.ts';
import { policy, settings } from '../../support/project.ts';

const cap = (fields = {}) =>
  policy('cap', { when: 'cost > 1.0', failureMode: 'fail_closed', ...fields });
const when = (condition) => [cap({ when: condition })];
const tools = (lists) => [policy('tools', { check: { type: 'tools', ...lists } })];
const exit = (fields = {}) =>
  policy('vip', { when: 'cost > 9.0', action: 'allow', evaluationOrder: 1, ...fields });
const gate = (fields = {}) => policy('gate', { when: 'cost > 7.0', action: 'warn', ...fields });
const gated = cap({ prerequisites: ['gate'] });
const document = (kind, fields) => [
  cap(),
  { apiVersion: 'bylaw/v1', kind, name: 'one', ...fields },
];
const hash = (digit) => `sha256:${digit.repeat(64)}`;
const key = (fields = {}) => document('ApiKey', { hash: hash('a'), roles: ['client'], ...fields });
const keep = (fields) => document('Retention', fields);
const alerting = (fields = {}) => [
  ...document('Provider', { type: 'log' }),
  settings({ alerts: { providers: ['one'], ...fields } }),
];
const audit = (fields) => [settings({ audit: fields })];

describe('changes', () => {
  it.each([
    ['a stated default', [cap()], [cap({ enabled: true, action: { type: 'block' } })]],
    ['spacing and quotes', when('input=="a"'), when("( input == 'a' )")],
    ['a macro variable', when('tools.exists(t, t == "a")'), when('tools.exists(x, x == "a")')],
    [
      'grouping',
      when('cost > 1.0 && (cost < 3.0 && input == "")'),
      when('cost > 1.0 && cost < 3.0 && input == ""'),
    ],
    ['the order of tools', tools({ deny: ['a', 'b'] }), tools({ deny: ['b', 'a'] })],
    ['a unit', keep({ audit: '24h' }), keep({ audit: '1d' })],
    [
      'default settings',
      [cap()],
      [cap(), settings({ name: 'main', audit: { decisions: 'sync' } })],
    ],
  ])('%s is no change', async (_, before, after) => {
    expect((await diffOf(before, after)).changes).toEqual([]);
  });

  it('names the field, its values and its line', async () => {
    expect((await diffOf([cap()], when('cost > 2.0'))).changes).toMatchObject([
      {
        kind: 'Policy',
        name: 'cap',
        change: 'changed',
        fields: ['when'],
        values: [{ field: 'when', before: 'cost > 1.0', after: 'cost > 2.0' }],
        place: { file: 'policies/main.yaml', line: 5 },
      },
    ]);
  });

  it('shows where two long values first differ', async () => {
    const long = (end) => when(`input == "${'x'.repeat(500)}${end}"`);
    const [{ before, after }] = (await diffOf(long('old'), long('new'))).changes[0].values;
    expect([before, after]).toEqual([`…${'x'.repeat(30)}old"`, `…${'x'.repeat(30)}new"`]);
  });

  it('shows every changed part of a long value', async () => {
    const names = Array.from({ length: 60 }, (_, n) => `user${n}@example.com`);
    const middle = Array.from({ length: 20 }, (_, n) => `new${n}`);
    const more = [
      'ann',
      ...names.slice(0, 20),
      ...middle,
      ...names.slice(20).toSpliced(20, 1),
      'zoe',
    ];
    for (const write of [
      (deny) => tools({ deny }),
      (list) => when(`input in ${JSON.stringify(list)}`),
    ]) {
      const { values } = (await diffOf(write(names), write(more))).changes[0];
      const [before, after] = ['before', 'after'].map((side) =>
        values
          .map((one) => one[side])
          .join('')
          .replaceAll('…', ''),
      );
      for (const name of ['ann', ...middle, 'zoe']) expect(after).toContain(name);
      expect(before).toContain('user40@');
      expect(values.length).toBeLessThan(8);
      expect(values.every((one) => one.after.length <= 120)).toBe(true);
    }
  });

  it('shows a new or changed messageExpression, also across a rename', async () => {
    const saying = (text, fields) => [cap({ messageExpression: text, ...fields })];
    for (const before of [[cap()], saying('"a"'), saying('"a"', { name: 'old' }), [gate()]]) {
      const { changes } = await diffOf(before, saying('"b"'));
      const { values, risks } = changes.find(({ name }) => name === 'cap');
      expect(values).toContainEqual(
        expect.objectContaining({ field: 'messageExpression', after: '"b"' }),
      );
      expect(risks).toEqual([]);
    }
  });

  it('sees a change in data that looks like a condition', async () => {
    const set = (source) => [
      cap({ action: { type: 'modify', set: { metadata: { source, lowered: 1 } } } }),
    ];
    expect((await diffOf(set('a'), set('b'))).changes[0].fields).toEqual(['action']);
  });

  it('never holds a key hash', async () => {
    for (const before of [key(), [cap()]]) {
      const report = await diffOf(before, key({ hash: hash('b') }));
      expect(report.changes[0].fields).toContain('hash');
      expect(JSON.stringify(report)).not.toMatch(/aaaa|bbbb/);
    }
  });
});

describe('risks', () => {
  it.each([
    ['cap policy-removed', [cap(), gate()], [gate()]],
    ['cap policy-disabled', [cap()], [cap({ enabled: false })]],
    ['cap policy-shadowed', [cap()], [cap({ mode: 'shadow' })]],
    ['cap action-softened', [cap()], [cap({ action: 'warn' })]],
    [
      'cap fail-open',
      [cap({ failureMode: undefined, category: 'security' })],
      [cap({ failureMode: undefined })],
    ],
    [
      'cap fail-open, cap condition-changed',
      [policy('cap', { when: 'cost > 1.0 && has(tool.args.a)' })],
      [policy('cap', { when: 'cost > 1.0' })],
    ],
    ['cap exceptions-allowed', [cap({ exceptions: 'forbidden' })], [cap()]],
    ['gate prerequisite-changed', [gated, gate({ failureMode: 'fail_closed' })], [gated, gate()]],
    ['cap phase-changed', [cap()], [cap({ phase: 'post' })]],
    ['cap condition-changed', [cap()], when('cost > 2.0')],
    ['cap condition-changed', when('cost >= 1.0'), [cap()]],
    ['cap condition-changed', [cap()], when('cost < 1.0')],
    ['cap condition-changed', [cap()], when('cost > 1.0 && input == "a"')],
    ['cap condition-changed', [cap()], [cap({ check: { type: 'tools', deny: ['a'] } })]],
    ['tools tools-narrowed', tools({ deny: ['a*'] }), tools({ deny: ['a?'] })],
    ['tools tools-narrowed', tools({ allow: ['a'] }), tools({ allow: ['a', 'b'] })],
    ['tools tools-narrowed', tools({ allow: ['a'] }), tools({ deny: ['b'] })],
    ['cap trigger-narrowed', [cap(), gate()], [gated, gate()]],
    ['gate dependent-skipped', [gated, gate()], [gated, gate({ enabled: false })]],
    ['gate prerequisite-changed', [gated, gate()], [gated, gate({ when: true })]],
    ['vip bypass-added', [cap()], [cap(), exit()]],
    ['vip bypass-added', [cap()], [cap(), exit({ action: 'warn', shortCircuit: true })]],
    ['vip bypass-added', [cap(), exit({ evaluationOrder: 200 })], [cap(), exit()]],
    ['vip bypass-added', [cap(), exit()], [cap(), exit({ when: 'cost > 2.0' })]],
    ['vip bypass-added', [cap(), exit({ mode: 'shadow' })], [cap(), exit()]],
    ['cap moved-behind-bypass', [cap({ evaluationOrder: 0 }), exit()], [cap(), exit()]],
    [
      'zap moved-behind-bypass',
      [cap({ evaluationOrder: 1 }), exit()],
      [cap({ name: 'zap', evaluationOrder: 1 }), exit()],
    ],
    ['one key-added', [cap()], key()],
    ['one key-replaced', key(), key({ hash: hash('b') })],
    ['one role-added', key(), key({ roles: ['admin'] })],
    ['one tenant-added', key({ tenants: ['a'] }), key({ tenants: ['a', 'b'] })],
    ['one tenant-added', key({ tenants: ['a'] }), key()],
    ['one expiry-later', key({ expiresAt: '2040-01-01' }), key({ expiresAt: '2041-01-01' })],
    ['one expiry-later', key({ expiresAt: '2040-01-01' }), key()],
    ['one hold-lifted', keep({ hold: true }), [cap()]],
    ['one hold-lifted', keep({ hold: true }), keep({ hold: true, tenant: 'a' })],
    ['one retention-shorter', keep({ audit: '90d' }), keep({ audit: '100h' })],
    ['one retention-shorter', [cap()], keep({ audit: '90d' })],
    ['one erasure-sooner', keep({ erase: { after: '90d' } }), keep({ erase: { after: '9d' } })],
    [
      'one records-erased',
      keep({ hold: false }),
      keep({ erase: { records: [{ chainId: 'a', sequence: 1, id: crypto.randomUUID() }] } }),
    ],
    ['settings audit-weaker', audit({}), audit({ decisions: 'async' })],
    ['settings payload-dropped', audit({}), audit({ storePayload: false })],
    ['settings redaction-weaker', audit({ redact: { fields: ['ssn'] } }), [cap()]],
    ['settings alerts-quieter', alerting(), alerting({ environments: { dev: { levels: [] } } })],
    ['settings compliance-left', [settings({ compliance: 'hipaa' })], [cap()]],
  ])('%# %s', async (expected, before, after) => {
    const { changes } = await diffOf(before, after);
    const found = changes.flatMap(({ name, risks }) => risks.map(({ code }) => `${name} ${code}`));
    expect(found).toEqual(expected.split(', '));
  });

  it.each([
    ['a lower cap', [cap()], when('cost > 0.5')],
    ['one more alternative', [cap()], when('cost > 1.0 || input == "a"')],
    ['a wider glob', tools({ deny: ['rm_a'] }), tools({ deny: ['rm_*'] })],
    ['a removed warning', [cap(), gate()], [cap()]],
    ['an allow that comes last', [cap()], [cap(), exit({ evaluationOrder: 200 })]],
    ['a narrower allow', [cap(), exit()], [cap(), exit({ when: 'cost > 20.0' })]],
    [
      'a block that ends evaluation',
      [cap()],
      [cap(), exit({ action: 'block', shortCircuit: true })],
    ],
    ['a renamed allow', [cap(), exit()], [cap(), exit({ name: 'staff' })]],
    [
      'a renamed chain',
      [gated, gate()],
      [cap({ name: 'b', prerequisites: ['a'] }), gate({ name: 'a' })],
    ],
    ['a renamed key', key(), key({ name: 'two' })],
    ['a renamed hold', keep({ hold: true }), keep({ hold: true, name: 'two' })],
    ['longer retention', keep({ audit: '1d' }), keep({ audit: '2d' })],
  ])('%s is a change, but no risk', async (_, before, after) => {
    const { changes } = await provedDiffOf(before, after);
    expect(changes).not.toEqual([]);
    expect(changes.flatMap(({ risks }) => risks)).toEqual([]);
  });

  it('names dependents at any distance', async () => {
    const rest = [gated, policy('last', { prerequisites: ['cap'] })];
    const { changes } = await diffOf([...rest, gate()], [...rest, gate({ enabled: false })]);
    expect(changes[0].risks[0].message).toBe('has dependents that will now be skipped: cap, last');
  });
});

describe('a rewrite in front of a blocking policy', () => {
  const guard = (fields = {}) =>
    policy('guard', { when: 'input.contains("@")', evaluationOrder: 50, ...fields });
  const early = (fields) => policy('edit', { evaluationOrder: 10, ...fields });
  const mask = (fields = {}) => early({ check: { type: 'pii' }, action: 'mask', ...fields });
  const set = (changes) => early({ when: 'cost > 1.0', action: { type: 'modify', set: changes } });
  const tier = guard({ when: 'metadata.tier == "free"' });
  const masking = (...detect) => mask({ check: { type: 'pii', detect } });

  it.each([
    ['a new mask', [guard()], [guard(), mask()], ['rewrite-added']],
    ['a wider mask', [guard(), masking('ssn')], [guard(), mask()], ['rewrite-added']],
    ['a new modify', [tier], [tier, set({ metadata: { tier: 'gold' } })], ['rewrite-added']],
    [
      'another value',
      [guard(), set({ input: 'a' })],
      [guard(), set({ input: 'b' })],
      ['rewrite-added'],
    ],
    [
      'a mask that moves up',
      [guard(), mask({ evaluationOrder: 90 })],
      [guard(), mask()],
      ['rewrite-added'],
    ],
    [
      'a block that moves down',
      [guard({ evaluationOrder: 1 }), mask()],
      [guard(), mask()],
      ['moved-behind-rewrite'],
    ],
    [
      'a key whose presence is tested',
      [guard({ when: '!has(metadata.tier)' })],
      [guard({ when: '!has(metadata.tier)' }), set({ metadata: { tier: 'gold' } })],
      ['rewrite-added'],
    ],
    [
      'a mask that states its default field',
      [mask()],
      [mask({ check: { type: 'pii', fields: ['input'] } })],
      [],
    ],
    [
      'a mask that leaves the arguments',
      [mask({ check: { type: 'pii', fields: ['input', 'tool.args'] } })],
      [mask()],
      ['pii-narrowed'],
    ],
    ['another key', [tier], [tier, set({ metadata: { team: 'a' } })], []],
    ['a mask behind it', [guard()], [guard(), mask({ evaluationOrder: 90 })], []],
    ['a mask in shadow mode', [guard()], [guard(), mask({ mode: 'shadow' })], []],
    ['a new description', [guard(), mask()], [guard(), mask({ description: 'Hides' })], []],
  ])('%s', async (_, before, after, codes) => {
    const { changes } = await diffOf(before, after);
    expect(changes.flatMap(({ risks }) => risks.map(({ code }) => code))).toEqual(codes);
  });
});
