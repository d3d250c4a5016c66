import { afterAll, expect, test } from 'vitest';
import { Formula, realTerm } from '../../../src/review/proof/smt/formula.ts';
import { Solver } from '../../../src/review/proof/smt/solver.ts';
import { isEncodable } from '../../../src/review/proof/smt/text-lists.ts';
import { Texts } from '../../../src/review/proof/smt/texts.ts';
import { OpaqueOperations } from '../../../src/review/proof/values/opaque.ts';
import { stringValue } from '../../../src/review/proof/values/value.ts';
import { policy, snapshotOf, variable } from '../../support/project.ts';
import { Dice, resolve } from './choices.ts';
import { agreementsOf, pinnedFormula } from './pinned-request.ts';
import { RandomConditions } from './random-conditions.ts';
import { compileIfValid, randomVariables } from './random-projects.ts';
import { randomRequest, SHORT_TEXTS, SUBJECTS } from './random-requests.ts';
import { LONG_TIMEOUT_MS, report, seeds, Tally } from './runs.ts';

const PLAIN = SUBJECTS.enforce.filter(({ path }) => path === 'agentId' || path === 'cost');

const solver = new Solver({ timeoutMs: 3_600_000 });
afterAll(() => solver.close());

/** Whether the encoder allows the engine's results. It adds to `known` what opaque calls gave. */
async function allowsTheTruth(snapshot, values, known) {
  const { f, agreements } = pinnedFormula(snapshot, values, known);
  f.assert(f.and(...agreements));
  const { status, model } = await solver.solve(f, { wantsModel: false });
  if (model && known?.size === 0) OpaqueOperations.of(f).learnFrom(model);
  return status !== 'unsat';
}

/** The policies whose `when` the encoder lets give something else than the engine does. */
async function findInexact(snapshot, values) {
  const { f, agreements } = pinnedFormula(snapshot, values);
  const watched = agreements.map((term) => f.watch('Bool', term));
  f.assert(f.not(f.and(...agreements)));
  const { model } = await solver.solve(f, { wantsModel: false });
  return snapshot.content.policies.filter((_, at) => model && !model.bool(watched[at]));
}

async function randomConditions(seed) {
  for (const dice = new Dice(`conditions ${seed}`); ; ) {
    const subjects = [dice.pick(SUBJECTS.enforce), ...(dice.chance(0.3) ? [dice.pick(PLAIN)] : [])];
    const isExact = seed % 3 > 0;
    const conditions = new RandomConditions(dice, subjects, isExact ? 0 : 0.6);
    // The tests of one list or map make each other dearer.
    const isFlat = subjects.every(({ type }) => !/texts|list|map/.test(type));
    const count = isFlat ? (isExact ? 16 : 6) : 3;
    const documents = resolve([
      ...randomVariables(conditions),
      ...Array.from({ length: count }, (_, at) =>
        policy(`p${at}`, { when: conditions.condition(dice.pick([0, 0, 1])) }),
      ),
    ]);
    const project = await compileIfValid(documents);
    if (project) return { dice, subjects, isExact, isFlat, documents, snapshot: project.snapshot };
  }
}

function randomValues(dice, subjects) {
  const { request, timeMs } = randomRequest(dice, 'enforce', subjects);
  const defaults = { input: '', output: '', agentId: '', cost: 0, tools: [], metadata: {} };
  const all = { ...defaults, ...request, tool: { name: '', args: {}, ...request.tool } };
  const read = subjects.map(({ at: [name] }) => [name, all[name]]);
  return { ...Object.fromEntries(read), now: BigInt(Math.floor(timeMs / 1000)) };
}

test(
  'a random condition can give what the engine gives, and an exact one nothing else',
  async () => {
    const tally = new Tally();
    for (const seed of seeds(12, 90)) {
      const { dice, subjects, isExact, isFlat, documents, snapshot } = await randomConditions(seed);
      const known = isFlat && !isExact ? new Map() : undefined;
      const [first, ...rest] = [0, 1, 2].map(() => randomValues(dice, subjects));
      for (const values of [first, ...rest, ...(known ? [first] : [])]) {
        const shown = JSON.stringify({ seed, ...values, now: Number(values.now) });
        const isSound = await allowsTheTruth(snapshot, values, known);
        expect.soft(isSound, `${shown} ${JSON.stringify(documents)}`).toBe(true);
        tally.add('requests', ...snapshot.content.policies.map(() => 'results'));
        if (!isExact || !isEncodable(shown)) continue;
        const inexact = await findInexact(snapshot, values);
        const conditions = inexact.map(
          (one) => documents.find(({ name }) => name === one.name).when,
        );
        expect.soft(conditions, `${shown} ${JSON.stringify(conditions)}`).toEqual([]);
      }
    }
    report(tally.counts);
  },
  LONG_TIMEOUT_MS,
);

// Two tests of a text differ on few texts. Written out, a text is cheap enough to try them all.
test('a random test of a text can give what the engine gives for every short text', async () => {
  for (const seed of seeds(2, 10)) {
    const conditions = new RandomConditions(new Dice(`texts ${seed}`), [SUBJECTS.enforce[0]], 0);
    const documents = resolve([
      ...randomVariables(conditions),
      ...Array.from({ length: 50 }, (_, at) =>
        policy(`p${at}`, { when: conditions.textTest('input') }),
      ),
    ]);
    const [snapshot, f] = [await snapshotOf(documents), new Formula()];
    for (const input of [...SHORT_TEXTS, 'a\n', '\na', 'a😀']) {
      const fields = new Map([['input', stringValue(f, Texts.of(f).constant(input))]]);
      f.assert(f.and(...agreementsOf(f, snapshot, fields, { input })));
    }
    const { status } = await solver.solve(f, { wantsModel: false });
    expect.soft(status, JSON.stringify({ seed, documents })).toBe('sat');
  }
});

const projectWith = (when) => snapshotOf([policy('p', { when })]);

test.each([
  ['metadata.x.trim() == "a"', 5],
  ['metadata.x.substring(3).trim() == "a"', 'a'],
  ['string(metadata.x) == "0"', -0],
  ['1.0 / metadata.x * 1e-300 > 1e15', 0],
  ['1 in {1: metadata.x}', 'a'],
  ['{true: metadata.x}.exists(k, k == true)', 'a'],
  ['timestamp(now).getHours(metadata.?zone.orValue("Nowhere/Town")) >= 0', 1],
])('%s can give what the engine gives for %j, before and after learning', async (when, x) => {
  const [snapshot, known] = [await projectWith(when), new Map()];
  expect(await allowsTheTruth(snapshot, { metadata: { x } }, known)).toBe(true);
  expect(await allowsTheTruth(snapshot, { metadata: { x } }, known)).toBe(true);
});

test.each([
  ['metadata.x > 1e-7', 1],
  ['metadata.x[0] == "a"', { a: 'a' }],
])('%s gives only what the engine gives for %j', async (when, x) => {
  expect(await findInexact(await projectWith(when), { metadata: { x } })).toEqual([]);
});

test('a Variable is exact where it is first read inside a macro', async () => {
  const snapshot = await snapshotOf([
    variable('listed', { expression: 'tools.exists(t, t == "a")' }),
    policy('p', { when: 'tools.all(t, t != "" && variables.listed)' }),
  ]);
  expect(await findInexact(snapshot, { tools: ['a'] })).toEqual([]);
});

test('a model gives back each text and number as it was', async () => {
  const texts = ['a\\u{62}', '\\u0062', '\\', '\\\\u{5c}', '""', '\0\n\x7f', 'é😀'];
  const numbers = [1 + 2 ** -52, -0.30000000000000004, 5e-324, 1e-7, 2 ** 53 - 1, 0];
  const f = new Formula();
  const strings = texts.map((text) => Texts.of(f).constant(text));
  const reals = numbers.map((number) => f.watch('Real', realTerm(number)));
  const { model } = await solver.solve(f);
  expect([strings.map(model.string), reals.map(model.number)]).toEqual([texts, numbers]);
});
