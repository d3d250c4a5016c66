import { describe, expect, test } from 'vitest';
import { PII_TYPES } from '../../../src/model/schema/pii.ts';
import { proveChange } from '../../../src/review/proof/prove-change.ts';
import { provider, rule } from '../../support/delivery.ts';
import {
  exception,
  policy,
  requestSchema,
  settings,
  snapshotOf,
  variable,
} from '../../support/project.ts';
import { httpValidator } from '../../support/validators.ts';

const nowMs = Date.parse('2027-01-04T09:00:00Z');

async function prove(before, after, { shared = [], ...options } = {}) {
  const [was, is] = await Promise.all(
    [before, after].map((own) => snapshotOf([settings(), ...shared, ...own])),
  );
  return proveChange(was, is, { nowMs, timeoutMs: 60_000, ...options });
}

const blocks = (when, fields) => policy('p', { when, ...fields });
const checks = (check, fields) => policy('p', { check, ...fields });
const CLOSED = { failureMode: 'fail_closed' };
const first = { evaluationOrder: 1 };
const last = { evaluationOrder: 900 };

const SHOP = {
  apiVersion: 'bylaw/v1',
  kind: 'Api',
  name: 'shop',
  versions: [
    {
      version: 'v1',
      state: 'published',
      upstream: 'https://shop.example',
      routes: [{ name: 'refund', method: 'POST', path: '/orders/:id/refund' }],
      plans: [{ name: 'free' }, { name: 'gold' }],
    },
  ],
};
const JUDGE = httpValidator('judge', 'https://judge.example');
const onGateway = (name, fields) => policy(name, { appliesTo: ['gateway'], ...fields });

describe('verdicts', () => {
  test.each([
    ['cost > 10.0', '10.0 < cost', 'equivalent'],
    ['cost > 10.0', 'cost >= 10.0', 'stricter'],
    ['cost > 10.0', 'cost > 20.0', 'looser'],
    ['agentId == "a"', 'agentId == "b"', 'mixed'],
    ['agentId in ["b", "a"]', 'agentId == "a" || agentId == "b"', 'equivalent'],
    ['metadata.n > 5', 'has(metadata.n) && metadata.n > 5', 'looser'],
    ['input.startsWith("drop table")', 'input.contains("drop")', 'stricter'],
    ['input.matches("^a+$")', 'input.matches("^aa*$")', 'equivalent'],
    ['size(input) > 1000', 'size(input) > 2000', 'looser'],
    ['tools.exists(t, t == "a")', '"a" in tools', 'equivalent'],
    ['tool.name == "a"', '"a" in tools', 'stricter'],
    [
      'timestamp(now).getHours("Europe/Paris") < 9',
      'timestamp(now).getHours("Europe/Paris") < 8',
      'looser',
    ],
  ])('%s to %s is %s', async (before, after, verdict) => {
    const { proof } = await prove(...[before, after].map((when) => [blocks(when, CLOSED)]));
    expect(proof).toMatchObject({ verdict, unknown: [] });
  });

  test('two policies may be merged into one', async () => {
    const apart = ['a', 'b'].map((id) => policy(id, { when: `agentId == "${id}"` }));
    const { proof, hasNoStepDown } = await prove(apart, [blocks('agentId in ["a", "b"]')]);
    expect([proof.verdict, hasNoStepDown]).toEqual(['equivalent', true]);
  });

  test('a policy may go if another of many covers it', async () => {
    const shared = Array.from({ length: 60 }, (_, at) =>
      policy(`w${at}`, { when: `input.contains("word${at}x")` }),
    );
    const { proof } = await prove([blocks('input.startsWith("word7x!")')], [], { shared });
    expect(proof.verdict).toBe('equivalent');
  });

  test('many policies may change at once, and each step down is found', async () => {
    const all = (more) =>
      Array.from({ length: 22 }, (_, at) =>
        policy(`w${at}`, { when: `input.contains("<${at}>")${more}` }),
      );
    const { proof, stepDowns } = await prove(all(''), all(' && model != "a"'));
    expect([proof.verdict, proof.examples.length, stepDowns.length]).toEqual(['looser', 20, 22]);
  });

  test('a glob may take the place of the names that it covers', async () => {
    const denies = (...deny) => [checks({ type: 'tools', deny })];
    const { proof } = await prove(denies('delete_user', 'delete_order'), denies('delete_*'));
    expect(proof.verdict).toBe('stricter');
  });

  test('a lost warning is looser, and no step down', async () => {
    const { proof, hasNoStepDown } = await prove([blocks('cost > 1.0', { action: 'warn' })], []);
    expect([proof.verdict, hasNoStepDown]).toEqual(['looser', true]);
  });

  test('the solver is not loaded if no condition or order changes', async () => {
    const load = () => Promise.reject(new Error('loaded'));
    const { proof } = await prove(
      [blocks('cost > 1.0')],
      [blocks('cost > 1.0', { message: 'No' })],
      { load },
    );
    expect(proof).toEqual({ verdict: 'equivalent', examples: [], unknown: [] });
  });

  test.each([
    [
      { load: () => Promise.reject(new Error('no such module')) },
      /could not be loaded \(no such module\)/,
    ],
    [{ timeoutMs: 0 }, /time ran out/],
  ])('a solver that gives no answer proves nothing', async (options, reason) => {
    const { proof, hasNoStepDown } = await prove(
      [blocks('cost > 1.0')],
      [blocks('cost >= 1.0')],
      options,
    );
    expect([proof.verdict, hasNoStepDown]).toEqual(['unknown', false]);
    expect(proof.unknown).toEqual([{ policy: 'p', reason: expect.stringMatching(reason) }]);
  });
});

describe('examples', () => {
  const only = async (...args) => {
    const { proof } = await prove(...args);
    expect(proof).toMatchObject({ verdict: 'looser', unknown: [] });
    expect(proof.examples).toHaveLength(1);
    return proof.examples[0];
  };

  test('have only the fields that matter, and round numbers', async () => {
    const cap = (limit) => [blocks(`environment == "production" && cost > ${limit}`)];
    expect(await only(cap('1.5'), cap('2.5'))).toEqual({
      direction: 'looser',
      entry: 'enforce',
      now: '2027-01-04T09:00:00.000Z',
      request: { environment: 'production', cost: 2 },
      before: 'block',
      after: 'allow',
      policies: ['p'],
      assumes: [],
    });
  });

  test('are one for each policy, and leave out a policy that only got stricter', async () => {
    const caps = (...limits) =>
      limits.map((limit, at) =>
        policy(`p${at}`, { when: `agentId == "${at}" && cost > ${limit}.0` }),
      );
    const { proof } = await prove(caps(5, 5, 5), caps(9, 1, 9));
    const found = proof.examples.map(({ direction, policies }) => `${direction} ${policies}`);
    expect(found.sort()).toEqual(['looser p0', 'looser p2', 'stricter p1']);
  });

  test('follow a default that a modify no longer sets', async () => {
    const set = { type: 'modify', set: { metadata: { tier: 'free' } } };
    const shared = [blocks('metadata.?tier.orValue("") == "free" && cost > 1.0', last)];
    const example = await only(
      [policy('default', { ...first, when: '!has(metadata.tier)', action: set })],
      [],
      { shared },
    );
    expect(example.policies).toEqual(['default']);
    expect(Object.keys(example.request)).toEqual(['cost']);
  });

  test('follow a block that moves behind an allow', async () => {
    const shared = [
      policy('trusted', { when: 'agentId == "ops"', action: 'allow', evaluationOrder: 50 }),
    ];
    const example = await only(
      [blocks('"shell" in tools', first)],
      [blocks('"shell" in tools', last)],
      { shared },
    );
    expect(example.request).toEqual({ agentId: 'ops', tools: ['shell'] });
  });

  test('follow a prerequisite', async () => {
    const shared = [
      blocks('cost > 1.0', { prerequisites: ['gate'], chainTrigger: 'any_violated' }),
    ];
    const gate = (when) => [policy('gate', { when, action: 'warn' })];
    const example = await only(gate('agentId in ["a", "b"]'), gate('agentId == "a"'), { shared });
    expect(example).toMatchObject({
      request: { agentId: 'b' },
      before: 'block',
      policies: ['gate'],
    });
  });

  test('follow a long list in a Variable', async () => {
    const names = Array.from({ length: 5000 }, (_, at) => `agent-${at}`);
    const listed = (value) => [
      variable('banned', { value }),
      blocks('agentId in variables.banned'),
    ];
    const example = await only(listed(names), listed(names.toSpliced(1234, 1)));
    expect(example.request).toEqual({ agentId: 'agent-1234' });
  });

  test('are at a time when a longer Exception holds', async () => {
    const until = (expiresAt) => [
      blocks('cost > 1.0'),
      exception('e', ['p'], 'agentId == "a"', { expiresAt }),
    ];
    const { now } = await only(until('2099-01-01'), until('2099-02-01'));
    expect(now).toMatch(/^2099-01-/);
  });

  test('follow a Schema', async () => {
    const upTo = (maximum) => [
      requestSchema('s', { tool: 'refund' }, { amount: { type: 'integer', maximum } }),
    ];
    const example = await only(upTo(100), upTo(101));
    expect(example).toMatchObject({
      request: { tool: { name: 'refund', args: { amount: 101 } } },
      policies: ['schema/s'],
    });
  });

  test('follow a glob', async () => {
    const example = await only(
      [checks({ type: 'tools', deny: ['db_*'] })],
      [checks({ type: 'tools', deny: ['db_drop*'] })],
    );
    expect(example.request.tools).toEqual([expect.stringMatching(/^db_[ -~]*$/)]);
  });

  test('assume that a limit is used up', async () => {
    const limited = (limit) => [checks({ type: 'rate_limit', limit, window: '1m' })];
    expect((await only(limited(10), limited(20))).assumes).toEqual([
      { policy: 'p', result: 'violated' },
    ]);
    expect((await prove(limited(20), limited(10))).proof.verdict).toBe('stricter');
  });

  test('assume nothing where one call can pass a budget', async () => {
    const budget = (limit) => [checks({ type: 'spend', limit, window: 'day' })];
    expect((await only(budget(10), budget(20))).assumes).toEqual([]);
  });

  test.each(PII_TYPES)('hold a real %s', async (type) => {
    const example = await only([checks({ type: 'pii', detect: [type] })], []);
    expect(example.assumes).toEqual([]);
  });

  test('hold the keyword that a list loses', async () => {
    const finds = (...keywords) => [checks({ type: 'pii', detect: [], keywords })];
    const example = await only(finds('apollo', 'gemini'), finds('apollo'));
    expect(example).toMatchObject({ request: { input: 'gemini' }, assumes: [] });
    expect((await prove(finds('apollo'), finds('apollo', 'gemini'))).proof.verdict).toBe(
      'stricter',
    );
  });

  test('follow the regions of a pii check', async () => {
    const finds = (...regions) => [checks({ type: 'pii', detect: ['phone'], regions })];
    expect((await prove(finds('GB', 'DE'), finds('GB'))).proof.verdict).toBe('looser');
    expect((await prove(finds('GB'), finds('GB', 'DE'))).proof.verdict).toBe('stricter');
  });

  test('know that a mask passes over the numbers that another pii check finds', async () => {
    const verdictFor = async (field) => {
      const check = { type: 'pii', fields: [field] };
      const after = policy('q', { prerequisites: ['p'], chainTrigger: 'any_violated' });
      return (await prove([checks(check)], [checks(check, { action: 'mask' }), after])).proof
        .verdict;
    };
    expect(await verdictFor('input')).toBe('equivalent');
    expect(await verdictFor('tool.args')).toMatch(/^(looser|unknown)$/);
  });

  test('do not take a pii check that ignores a domain for one that does not', async () => {
    const check = { type: 'pii', detect: ['email'] };
    const shared = [policy('q', { check: { ...check, ignore: ['*@example.com'] } })];
    expect((await prove([checks(check)], [], { shared })).proof.verdict).toBe('looser');
  });

  test('hold a real injection', async () => {
    expect((await only([checks({ type: 'injection' })], [])).assumes).toEqual([]);
  });

  test('assume what a validator answers', async () => {
    const asks = (when) => [checks({ type: 'validator', validator: 'judge' }, { when })];
    const example = await only(asks('cost > 1.0'), asks('cost > 2.0'), { shared: [JUDGE] });
    expect(example.assumes).toEqual([{ policy: 'p', result: 'violated' }]);
  });

  test('follow an action through a reroute', async () => {
    const shared = [
      provider('mail'),
      provider('sms'),
      rule(
        'urgent',
        { type: 'reroute', provider: 'sms' },
        { ...first, when: 'action.type == "page"' },
      ),
    ];
    const guard = (more) => [
      rule('no-sms', 'block', { ...last, when: `action.provider == "sms"${more}` }),
    ];
    const example = await only(guard(''), guard(' && action.type != "page"'), { shared });
    expect(example).toMatchObject({ entry: 'dispatch', request: { actionType: 'page' } });
  });

  test('follow a slot and a route', async () => {
    const shared = [
      SHOP,
      onGateway('p', { slot: 's', when: 'request.headers.?authorization.orValue("") == ""' }),
    ];
    const scope = { api: 'shop', version: 'v1', route: 'refund' };
    const { proof } = await prove([], [onGateway('open', { slot: 's', scope, action: 'warn' })], {
      shared,
    });
    expect(proof.verdict).toBe('looser');
    expect(proof.examples[0].request).toMatchObject({
      method: 'POST',
      path: expect.stringMatching(/^\/orders\/.+\/refund/),
    });
  });
});

test('what no proof covers is named', async () => {
  const all = (limit, window) => [
    policy('moderated', { appliesTo: ['moderate'], when: `cost > ${limit}` }),
    policy('limited', { check: { type: 'rate_limit', limit: 5, window } }),
    onGateway('no-api', { when: `size(request.path) > ${limit}` }),
    policy('same', { appliesTo: ['moderate'], when: 'cost > 9.0' }),
  ];
  const { uncovered } = await prove(all('1.0', '1m'), all('2.0', '1s'));
  expect([...uncovered].sort()).toEqual(['limited', 'moderated', 'no-api']);
});

test.each([
  ['agentId in ["a", "b"]', true, false],
  ['agentId == "a" && cost > 1.0', false, true],
  ['"a" == agentId', true, true],
  ['agentId == "b"', false, false],
])('the condition of a moderation is compared with %s', async (when, notNarrower, notWider) => {
  const moderates = (own) => [blocks(own, { appliesTo: ['moderate'] })];
  const { conditions } = await prove(moderates('agentId == "a"'), moderates(when));
  expect([conditions.notNarrower.has('p'), conditions.notWider.has('p')]).toEqual([
    notNarrower,
    notWider,
  ]);
});
