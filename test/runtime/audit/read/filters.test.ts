import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readFilter } from '../../../../src/runtime/audit/read/filters.ts';
import { appendToChain, lockChain } from '../../../../src/runtime/audit/write/chain.ts';
import { download, recordsOf, testEvent } from '../../../support/audit.ts';
import { DATABASES, databaseUrlFor } from '../../../support/databases.ts';
import { notification, provider } from '../../../support/delivery.ts';
import { startGateway } from '../../../support/gateway.ts';
import { policy } from '../../../support/project.ts';
import { copyOfFixture } from '../../../support/release-fixtures.ts';
import { startServer } from '../../../support/server.ts';
import { expectEntities, follow } from '../../../support/streams.ts';

const NAMES = ['no_pii', 'no-pii', 'NO_PII', 'no_pii-2', 'schema/a'];
const USERS = ['u', 'u"%é😀', 'U', 'u2'];
const LISTS = {
  violated: 'violations',
  shadow: 'shadow',
  faulted: 'faults',
  skipped: 'skippedByChain',
  excepted: 'exceptions',
};
/** An action, an outcome, and whether they mean that a policy refused. */
const KINDS = [
  ['decision.enforce', 'allow', false],
  ['decision.enforce', 'block', true],
  ['decision.moderate', 'block', true],
  ['decision.gateway', 'blocked', true],
  ['decision.gateway', 'rate_limited', true],
  ['decision.gateway_answer', 'blocked', true],
  ['decision.gateway', 'continue', false],
  ['decision.dispatch', 'suppressed', true],
  ['decision.dispatch', 'throttled', true],
  ['decision.dispatch', 'deduplicated', false],
  ['policy.chain.skipped', 'skipped', false],
  ['event.opened', 'blocked', false],
] as const;

/** An event, and what is true of it. Each also mentions a policy wherever a caller can. */
function randomCase(rolls, id) {
  const pick = (list) => list[rolls.pop() % list.length];
  const [action, outcome, isBlock] = pick(KINDS);
  const [named, user, tenant] = [pick([...NAMES, null]), pick([...USERS, null]), pick(['a', 'b'])];
  const result = action === 'policy.chain.skipped' ? 'skipped' : pick(Object.keys(LISTS));
  const decoy = { violations: [{ policy: pick(NAMES) }] };
  const request = { input: `${JSON.stringify(decoy)}\0`, metadata: { decision: decoy } };
  const found = named ? [{ policy: named }] : [];
  const payload =
    action === 'policy.chain.skipped'
      ? { skipped: found }
      : { request, decision: { metadata: decoy, [LISTS[result]]: found } };
  const actor = { id: 'k', type: 'api_key', ...(user && { onBehalfOf: { id: user, type: 'u' } }) };
  const facts = {
    policy: [action === 'event.opened' ? null : named],
    policyResult: [result],
    outcome: isBlock ? [outcome, 'block'] : [outcome],
    onBehalfOf: [user],
    tenant: [tenant],
  };
  return { id, facts, event: testEvent(id, { action, outcome, tenant, actor, payload }) };
}

const QUERIES = [
  { policy: 'no_pii' },
  { policy: 'schema/a', tenant: 'a' },
  { policy: 'no-pii', outcome: 'block' },
  { policy: 'no_pii', policyResult: 'skipped' },
  { policy: 'no-pii', policyResult: 'shadow' },
  { policy: '%' },
  { outcome: 'block' },
  { outcome: 'blocked' },
  { onBehalfOf: 'u' },
  { onBehalfOf: USERS[1], policy: 'NO_PII' },
];

async function searched(node, query) {
  const ids = [];
  for (let cursor = ''; ; ) {
    const { items, next } = (await node.get(`/v1/audit?limit=15&${query}${cursor}`)).body;
    ids.unshift(...items.map(({ entityId }) => entityId).reverse());
    if (next === null) return ids;
    cursor = `&cursor=${next}`;
  }
}

describe.each(DATABASES)('on %s', (kind) => {
  test('search, streams and exports find the same records, and the right ones', async () => {
    const node = await startServer([policy('costly', { when: 'cost > 1.0' })], {
      database: await databaseUrlFor(kind),
      streamLimits: { pollMs: 25, sliceRecords: 20 },
    });
    const rolls = fc.sample(fc.noBias(fc.nat(1e6)), { seed: 1, numRuns: 240 * 6 });
    const cases = Array.from({ length: 240 }, (_, at) => randomCase(rolls, `case-${at}.`));
    const write = (from, to) =>
      node.services.store.transaction(async (tx) => {
        const timed = cases.map(({ event }, at) => ({ event, timeMs: Math.floor(at / 3) }));
        await appendToChain(tx, await lockChain(tx, 'other'), timed.slice(from, to));
      });
    await write(0, 140);
    const texts = QUERIES.map((query) => String(new URLSearchParams(query)));
    const readers = await Promise.all(texts.map((text) => follow(node, `audit?tail=140&${text}`)));
    await write(140, 240);

    for (const [at, query] of QUERIES.entries()) {
      const expected = cases
        .filter(({ facts }) => Object.entries(query).every(([k, v]) => facts[k].includes(v)))
        .map(({ id }) => id);
      expect(expected.length > 0, texts[at]).toBe(query.policy !== '%');
      expect(await searched(node, texts[at]), texts[at]).toEqual(expected);
      await expectEntities(readers[at], expected);
      const format = at % 2 ? 'csv' : 'jsonl';
      const exported = await (await download(node, `format=${format}&${texts[at]}`)).text();
      expect(exported.match(/case-\d+\./g) ?? [], texts[at]).toEqual(expected);
    }
  });
});

test('policyResult needs a policy, and a result that exists', () => {
  expect(() => readFilter({ policyResult: 'shadow' }, undefined)).toThrow('needs a policy');
  expect(() => readFilter({ policy: 'a', policyResult: 'hit' }, undefined)).toThrow('use violated');
});

test('the block of one policy is found at every entry point', async () => {
  const appliesTo = ['enforce', 'moderate', 'dispatch', 'gateway'];
  const { node, send } = await startGateway({
    policies: [policy('never', { appliesTo }), provider('out')],
    set: { audit: {} },
  });
  await node.enforce({});
  await node.post('/v1/moderations?wait=true', { content: '', policies: ['never'] });
  await node.post('/v1/dispatch', notification());
  await send('/v1/orders');
  await node.services.trail.flush();
  const records = await recordsOf(node, 'policy=never&outcome=block');
  expect(records.map(({ action }) => action).sort()).toEqual(
    appliesTo.map((entry) => `decision.${entry}`).sort(),
  );
});

test('records of earlier releases are found by policy, in the database and in archives', async () => {
  const dataFolder = copyOfFixture('audit-2', 'data');
  const file = join(dataFolder, 'bylaw.db');
  writeFileSync(file, gunzipSync(readFileSync(`${file}.gz`)));
  const node = await startServer([policy('p')], { nodeId: 'web-0', dataFolder });
  const versionsIn = (records) =>
    records
      .map(({ version }) => version)
      .sort()
      .join('');
  expect(versionsIn(await recordsOf(node, 'policy=no-swordfish'))).toBe('1122');
  const { records } = await (await download(node, 'policy=no-swordfish')).json();
  expect(versionsIn(records.filter(({ omitted }) => !omitted))).toBe('11112222');
  const csv = await (await download(node, 'format=csv&policy=no-swordfish')).text();
  expect(csv.match(/decision\.enforce/g)).toHaveLength(8);
});
