import { describe, expect, test } from 'vitest';
import { compileProject } from '../../../src/compiler/compile-project.ts';
import { document } from '../../support/dispatch.ts';
import {
  diagnosticsOf,
  exception,
  policy,
  requestSchema,
  snapshotOf,
  variable,
  writeFiles,
} from '../../support/project.ts';

const summary = (diagnostics) => diagnostics.map(({ code, help }) => `${code}: ${help}`);
const codesOf = async (documents) => (await diagnosticsOf(documents)).map(({ code }) => code);

const METADATA = requestSchema(
  'caller',
  'metadata',
  {
    amount: { type: 'number' },
    tier: { enum: ['gold', 'free'] },
    nickname: { type: ['string', 'null'] },
    roles: { type: 'array', items: { enum: ['admin', 'user'] } },
    user: { anyOf: [{ $ref: '#/$defs/user' }, { type: 'null' }] },
    owner: { $ref: '#/$defs/user' },
    labels: { type: 'object', additionalProperties: { type: 'string' } },
    extra: { type: 'object', additionalProperties: true },
    anything: {},
  },
  {
    required: ['amount'],
    $defs: { user: { type: 'object', required: ['id'], properties: { id: { type: 'string' } } } },
  },
);
const closed = (when, fields) => policy('a', { when, failureMode: 'fail_closed', ...fields });

describe('a metadata schema types conditions', () => {
  test.each([
    ['has(metadata.amout)', 'unknown-field: did you mean "amount"?'],
    ['metadata.?amout.orValue(0) > 1', 'unknown-field: did you mean "amount"?'],
    ['metadata["amout"] > 1', 'unknown-field: did you mean "amount"?'],
    ['"amout" in metadata', 'unknown-field: did you mean "amount"?'],
    ['metadata.user.idd == "a"', 'unknown-field: did you mean "id"?'],
    ['metadata.?owner.orValue({}).?idd.hasValue()', 'unknown-field: did you mean "id"?'],
    [{ field: 'metadata.amout', gt: 1 }, 'unknown-field: did you mean "amount"?'],
    [
      { not: { any: ['cost > 1', { field: 'metadata.user.idd', exists: true }] } },
      'unknown-field: did you mean "id"?',
    ],
    ['metadata.amount == "900"', 'type-mismatch'],
    ['metadata.amount.startsWith("9")', 'type-mismatch'],
    ['metadata.nickname == 5', 'type-mismatch'],
    ['metadata.nickname.first == "a"', 'type-mismatch'],
    ['metadata.labels.team > 1', 'type-mismatch'],
    ['metadata.roles.exists(role, role == 1)', 'type-mismatch'],
    [{ field: 'metadata.amount', gt: '900' }, 'type-mismatch'],
    [{ field: 'metadata.amount', startsWith: '9' }, 'type-mismatch'],
    [{ field: 'metadata.amount', in: [1, '2'] }, 'type-mismatch'],
    [{ field: 'metadata.amount.cents', eq: 1 }, 'type-mismatch'],
    ['metadata.tier == "Gold"', 'invalid-value: did you mean "gold"?'],
    ['"gol" != metadata.tier', 'invalid-value: did you mean "gold"?'],
    ['metadata.tier in ["free", "platinum"]', 'invalid-value: the schema allows "gold", "free"'],
    ['metadata.?tier.orValue("") == "gld"', 'invalid-value: did you mean "gold"?'],
    ['"admn" in metadata.roles', 'invalid-value: did you mean "admin"?'],
    ['metadata.roles.exists(role, role == "admn")', 'invalid-value: did you mean "admin"?'],
    [{ field: 'metadata.tier', in: ['free', 'gld'] }, 'invalid-value: did you mean "gold"?'],
    [{ field: 'metadata.roles', contains: 'admn' }, 'invalid-value: did you mean "admin"?'],
  ])('%j is an error', async (when, expected) => {
    expect(summary(await diagnosticsOf([METADATA, closed(when)]))).toEqual([
      expect.stringContaining(expected),
    ]);
  });

  test.each([
    'metadata.amount * 2 > 100 && metadata.amount == 3',
    'metadata.nickname == null || metadata.nickname.startsWith("a")',
    'metadata.user != null && metadata.user.id == "a"',
    'metadata.?tier.orValue("none") in ["none", "gold"]',
    'metadata.?amount.orValue(0) > 1 && metadata.?roles.orValue([]).exists(role, role == "admin")',
    'metadata.labels.team == "a" && metadata.extra.any.thing > 1 && metadata.anything.at.all == 1',
    'metadata.exists(key, metadata[key] == 1)',
    { field: 'metadata.labels.team', startsWith: 'a' },
  ])('%j is clean', async (when) => {
    expect(await diagnosticsOf([METADATA, closed(when)])).toEqual([]);
  });

  test('and keys, messages, the fields of a check, variables and exceptions', async () => {
    const diagnostics = await diagnosticsOf([
      METADATA,
      policy('a', {
        check: { type: 'rate_limit', limit: 1, window: '1s', key: 'metadata.usr.id' },
        messageExpression: 'metadata.teir',
      }),
      policy('b', { check: { type: 'pii', fields: ['metadata.nicknam'] }, when: 'variables.big' }),
      variable('big', { expression: 'metadata.amout > 1' }),
      exception('e', ['a', 'b'], 'metadata.ownr.id == "a"'),
    ]);
    const meant = diagnostics.map(({ help }) => /"(.*)"/.exec(help)[1]);
    expect(meant).toEqual(['user', 'tier', 'nickname', 'amount', 'owner']);
  });

  test.each([
    'metadata.tier in variables.tiers',
    { field: 'metadata.tier', in: { variable: 'tiers' } },
  ])('and the items of the variable in %j', async (when) => {
    const tiers = variable('tiers', { value: ['free', 'gld'] });
    expect(summary(await diagnosticsOf([METADATA, tiers, closed(when)]))).toEqual([
      'invalid-value: did you mean "gold"?',
    ]);
  });

  test('but not those of other entry points', async () => {
    expect(
      await codesOf([METADATA, closed('metadata.other == 1', { appliesTo: ['dispatch'] })]),
    ).toEqual([]);
  });

  test('a key that a modify sets counts as declared', async () => {
    const setting = policy('set', {
      action: { type: 'modify', set: { metadata: { risk: { level: 1 } } } },
    });
    expect(await codesOf([METADATA, setting, closed('metadata.risk.level > 1')])).toEqual([]);
    expect(await codesOf([METADATA, setting, closed('metadata.risk.levl > 1')])).toEqual([
      'unknown-field',
    ]);
  });

  test.each([
    ['metadata.amount > 1', {}, {}, []],
    ['has(metadata.owner) && metadata.owner.id == "a"', {}, {}, []],
    ['metadata.owner.id == "a"', {}, {}, ['implicit-fail-open']],
    ['has(metadata.user) && metadata.user.id == "a"', {}, {}, ['implicit-fail-open']],
    ['metadata.tier == "gold"', {}, {}, ['implicit-fail-open']],
    ['metadata.amount > 1', { phase: 'post' }, {}, ['implicit-fail-open']],
    ['metadata.amount > 1', { appliesTo: ['enforce', 'moderate'] }, {}, ['implicit-fail-open']],
    ['metadata.amount > 1', {}, { action: 'warn' }, ['implicit-fail-open']],
  ])('%s with %j and %j needs a guard: %j', async (when, fields, schema, codes) => {
    expect(await codesOf([{ ...METADATA, ...schema }, policy('a', { when, ...fields })])).toEqual(
      codes,
    );
  });
});

describe("a tool's schema applies where the tool is fixed", () => {
  const others = [
    requestSchema('refund', { tool: 'refund' }, { amount: { type: 'number' } }),
    requestSchema('pay', { tool: 'pay' }, { amount: { type: 'number' }, to: { type: 'string' } }),
    variable('money', { value: ['refund', 'pay'] }),
    variable('is_refund', { expression: 'tool.name == "refund"' }),
    policy('uses', { when: 'variables.is_refund && size(variables.money) > 0' }),
  ];

  test.each([
    ['tool.name == "refund"', ['unknown-field']],
    ['cost > 1 && "refund" == tool.name', ['unknown-field']],
    ['tool.name in ["refund", "pay"]', ['unknown-field']],
    ['tool.name == "refund" || tool.name == "pay"', ['unknown-field']],
    ['tool.name in variables.money', ['unknown-field']],
    ['variables.is_refund', ['unknown-field']],
    [{ field: 'tool.name', eq: 'refund' }, ['unknown-field']],
    [{ field: 'tool.name', in: { variable: 'money' } }, ['unknown-field']],
    ['tool.name != "refund"', []],
    ['tool.name == "refund" || cost > 1', []],
    ['tool.name in ["refund", "undescribed"]', []],
  ])('%j', async (when, codes) => {
    const check = { type: 'expression', expression: 'tool.args.amout > 1' };
    expect(await codesOf([...others, policy('a', { when, check })])).toEqual(codes);
  });

  test('a key of one of several tools is declared', async () => {
    expect(
      await codesOf([
        ...others,
        policy('a', { when: 'tool.name in variables.money && tool.args.to == "x"' }),
      ]),
    ).toEqual([]);
  });

  test.each(['action.type', 'action.actionType'])(
    "and an action type's where %s is",
    async (field) => {
      const shipped = requestSchema(
        'shipped',
        { actionType: 'shipped' },
        { total: { type: 'number' } },
      );
      for (const when of [`${field} == "shipped"`, { field, eq: 'shipped' }]) {
        const check = { type: 'expression', expression: 'action.payload.totl > 1' };
        expect(await codesOf([shipped, closed(when, { check, appliesTo: ['dispatch'] })])).toEqual([
          'unknown-field',
        ]);
      }
    },
  );
});

test.each([
  [{ type: 'string' }, { type: 'string', maxLength: 3 }, []],
  [{ type: 'integer' }, { type: 'number' }, []],
  [{ type: 'string' }, { type: 'number' }, ['schema-conflict']],
  [{ enum: ['a'] }, { enum: ['b'] }, ['schema-conflict']],
  [
    { properties: { id: { type: 'string' } } },
    { properties: { id: { type: 'number' } } },
    ['schema-conflict'],
  ],
])('merging %j with %j gives %j', async (first, second, codes) => {
  const schemas = [
    requestSchema('a', 'metadata', { key: first }),
    requestSchema('b', 'metadata', { key: second, own: {} }),
  ];
  expect(await codesOf([...schemas, closed('has(metadata.key) && has(metadata.own)')])).toEqual(
    codes,
  );
});

describe('the schema itself', () => {
  const withKey = (key, keywords) => requestSchema('s', 'metadata', { key }, keywords);
  const nested = (depth) => (depth === 0 ? {} : { items: nested(depth - 1) });
  const doubling = Object.fromEntries(
    Array.from({ length: 14 }, (_, at) => [
      `d${at}`,
      { anyOf: Array(9).fill(at === 13 ? {} : { $ref: `#/$defs/d${at + 1}` }) },
    ]),
  );

  test.each([
    [{ type: 'int' }, {}, 'invalid-value: did you mean "integer"?'],
    [{ type: ['string', null] }, {}, 'invalid-value: write "null"'],
    ['string', {}, 'invalid-value: write { type: string }'],
    [{ required: true }, {}, 'invalid-value: list the names beside properties'],
    [{ minimum: '0' }, {}, 'invalid-value'],
    [{ pattern: 'a(?=b)' }, {}, 'invalid-regex: RE2 has no lookahead'],
    [{ $ref: 'https://example.com/a.json' }, {}, 'invalid-value: copy the schema'],
    [{ $ref: '#/$defs/usr' }, { $defs: { user: {} } }, 'invalid-value: did you mean "user"?'],
    [{ $ref: '#' }, {}, 'cycle'],
    [
      { $ref: '#/$defs/a' },
      { $defs: { a: { items: { $ref: '#/$defs/b' } }, b: { $ref: '#/$defs/a' } } },
      'cycle',
    ],
    [nested(40), {}, 'limit-exceeded'],
    [{ $ref: '#/$defs/d0' }, { $defs: doubling }, 'limit-exceeded'],
    [{}, { type: 'array' }, 'invalid-value: write type: object'],
    [{ maximun: 5 }, {}, 'unchecked-keyword: did you mean "maximum"?'],
    [{ oneOf: [{}] }, {}, 'unchecked-keyword: write anyOf'],
    [{ items: [{}] }, {}, 'unchecked-keyword'],
  ])('a mistake is reported (%#)', async (key, keywords, expected) => {
    expect(summary(await diagnosticsOf([withKey(key, keywords)]))).toEqual([
      expect.stringContaining(expected),
    ]);
  });

  test('annotations are not in the snapshot', async () => {
    const noted = withKey(
      { type: 'string', title: 'Key', description: 'A key', default: 'a', examples: ['a'] },
      { $schema: 'x' },
    );
    expect(await diagnosticsOf([noted])).toEqual([]);
    expect((await snapshotOf([noted])).id).toBe(
      (await snapshotOf([withKey({ type: 'string' })])).id,
    );
  });

  test.each(['input', { tool: 'a', actionType: 'b' }, {}, { tools: 'a' }])(
    'describes: %j is an error',
    async (describes) => {
      expect(
        await diagnosticsOf([document('Schema', 's', { describes, schema: {} })]),
      ).toContainEqual(expect.objectContaining({ severity: 'error' }));
    },
  );
});

test('errors point at the key, whichever file comes first', async () => {
  const { diagnostics } = await compileProject(
    writeFiles({
      'policies/a.yaml':
        'apiVersion: bylaw/v1\nkind: Policy\nname: a\naction: block\nwhen: >\n  cost > 1 &&\n  has(metadata.amout)\n',
      'policies/z.yaml':
        'apiVersion: bylaw/v1\nkind: Schema\nname: z\ndescribes: metadata\nschema:\n  properties:\n    amount: { type: number, multipleOf: 2 }\n',
    }),
  );
  expect(diagnostics).toMatchObject([
    { code: 'unknown-field', file: 'policies/a.yaml', line: 7, column: 7 },
    { code: 'unchecked-keyword', file: 'policies/z.yaml', line: 7, column: 29 },
  ]);
});
