// A random change seldom turns on one detail of evaluation, such as a trigger left in doubt. Here
// every detail counts: each project is encoded for known requests, which is cheap enough for many.

import { afterAll, expect, test } from 'vitest';
import { OfflineEngine } from '../../../src/engine/offline/offline.ts';
import { VERDICTS } from '../../../src/model/policy/decision.ts';
import { encodeDecisions } from '../../../src/review/proof/encoding/decision.ts';
import { boolTerm, Formula, realTerm, TRUE } from '../../../src/review/proof/smt/formula.ts';
import { Solver } from '../../../src/review/proof/smt/solver.ts';
import { isEncodable } from '../../../src/review/proof/smt/text-lists.ts';
import { sideOf } from '../../../src/review/proof/steps.ts';
import { constantValue } from '../../../src/review/proof/values/constants.ts';
import { Dice, resolve } from './choices.ts';
import { compileIfValid, RandomProject, withoutUnusedVariables } from './random-projects.ts';
import { randomRequest } from './random-requests.ts';
import { LONG_TIMEOUT_MS, report, seeds, Tally } from './runs.ts';

const REQUESTS = 16;
const TEXTS = [
  'input',
  'output',
  'agentId',
  'agentName',
  'environment',
  'orgId',
  'model',
  'sessionId',
];

const solver = new Solver({ timeoutMs: 3_600_000 });
afterAll(() => solver.close());

/** In place of an `UnknownRequest` of an agent call. */
function knownRequest(f, { request, timeMs }) {
  const { phase, tool, tools = [], cost, metadata = {} } = request;
  const fields = {
    ...Object.fromEntries(TEXTS.map((name) => [name, request[name] ?? ''])),
    'tool.name': tool?.name ?? '',
    'tool.server': '',
    'tool.args': tool?.args ?? {},
    tools: tool && !tools.includes(tool.name) ? [...tools, tool.name] : tools,
    cost: cost ?? 0,
    now: BigInt(Math.floor(timeMs / 1000)),
    metadata,
    phase,
  };
  return {
    fields: new Map(Object.entries(fields).map(([path, one]) => [path, constantValue(f, one)])),
    timeMs: realTerm(timeMs),
    hasCost: boolTerm(cost !== undefined),
    isInScope: () => TRUE,
  };
}

async function randomProject(seed) {
  for (const dice = new Dice(`decisions ${seed}`); ; ) {
    const project = new RandomProject(dice, { entry: 'enforce', size: 5 });
    const documents = withoutUnusedVariables(resolve(project.documents));
    const compiled = await compileIfValid(documents);
    if (compiled) return { ...project, documents, snapshot: compiled.snapshot };
  }
}

test(
  'each policy of a random project can do what it does in the engine',
  async () => {
    const tally = new Tally();
    for (const seed of seeds(50, 250)) {
      const { dice, subjects, documents, snapshot } = await randomProject(seed);
      const engine = await OfflineEngine.create(snapshot);
      const f = new Formula();
      const { canned } = randomRequest(dice, 'enforce', subjects);
      for (let count = 0; count < REQUESTS; count++) {
        const sent = { ...randomRequest(dice, 'enforce', subjects), canned };
        if (!isEncodable(JSON.stringify(sent))) continue;
        engine.reset();
        const { decision, violations, shadow = [] } = await engine.decide(sent);
        const side = sideOf(snapshot.content, { entry: 'enforce', phase: sent.request.phase });
        const selection = {
          chosen: new Set(side.steps.map(({ key }) => key)),
          unrelated: new Set(),
        };
        const [{ strength, steps }] = encodeDecisions(f, knownRequest(f, sent), [side], selection);
        for (const [at, holds] of strength.entries())
          f.assert(at <= VERDICTS.indexOf(decision) ? holds : f.not(holds));
        for (const { key, reached, violated } of steps) {
          const isListed = [...violations, ...shadow].some(({ policy }) => policy === key);
          f.assert(isListed ? f.and(reached, violated) : f.not(f.and(reached, violated)));
        }
        tally.add('requests', decision);
      }
      const { status } = await solver.solve(f, { wantsModel: false });
      expect.soft(status, JSON.stringify({ seed, documents })).toBe('sat');
      tally.add('projects');
    }
    report(tally.counts);
  },
  LONG_TIMEOUT_MS,
);
