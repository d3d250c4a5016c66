import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createEngine } from '../../src/engine/engine.ts';
import { GRAPH_NAMES, policyGraphs } from '../support/policy-graphs.ts';
import { snapshotOf } from '../support/project.ts';

// The rules of docs/policies/policies.md, written as plainly as possible.

function plainOrder(documents) {
  const waiting = documents.filter(({ enabled }) => enabled);
  const placed = [];
  while (waiting.length > 0) {
    const [next] = waiting
      .filter(({ prerequisites }) => !waiting.some(({ name }) => prerequisites.includes(name)))
      .sort((a, b) => a.evaluationOrder - b.evaluationOrder || (a.name < b.name ? -1 : 1));
    placed.push(...waiting.splice(waiting.indexOf(next), 1));
  }
  return placed;
}

/** Whether the trigger is met, for each way in which the prerequisites that faulted could have ended. */
function plainTriggers(policy, results) {
  const before = policy.prerequisites.map((name) => results.get(name));
  return ['passed', 'violated'].map((guess) => {
    const guessed = before.map((result) => (result === 'faulted' ? guess : result));
    return {
      all_passed: guessed.every((result) => result === 'passed'),
      any_violated: guessed.length === 0 || guessed.includes('violated'),
      always: true,
    }[policy.chainTrigger];
  });
}

function plainResult(policy, results, metadata) {
  if (policy.prerequisites.some((name) => !results.has(name))) return 'missing_prerequisite';
  const triggers = plainTriggers(policy, results);
  const runsInDoubt = policy.failureMode === 'fail_closed' && policy.action !== 'allow';
  if (!(runsInDoubt ? triggers.some(Boolean) : triggers.every(Boolean))) return 'trigger_not_met';
  if (!(policy.name in metadata)) return 'faulted';
  return metadata[policy.name] ? 'violated' : 'passed';
}

function plainDecision(documents, metadata) {
  const results = new Map();
  const found = { violations: [], shadow: [], skippedByChain: [], faults: [] };
  const verdicts = [];
  for (const policy of plainOrder(documents)) {
    const result = plainResult(policy, results, metadata);
    const enforces = policy.mode === 'enforce';
    const isInDoubt = new Set(plainTriggers(policy, results)).size > 1;
    results.set(policy.name, result === 'trigger_not_met' && isInDoubt ? 'faulted' : result);
    if (result === 'violated') {
      found[enforces ? 'violations' : 'shadow'].push(policy.name);
      if (enforces) verdicts.push(policy.action);
      if (enforces && ((policy.shortCircuit && !isInDoubt) || policy.action === 'allow')) break;
    } else if (result === 'faulted') {
      found.faults.push(policy.name);
      if (!enforces || policy.failureMode === 'fail_open') continue;
      verdicts.push('block');
      break;
    } else if (result !== 'passed') {
      found.skippedByChain.push({ policy: policy.name, reason: result });
    }
  }
  return { ...found, decision: ['block', 'warn'].find((one) => verdicts.includes(one)) ?? 'allow' };
}

const outcomes = fc
  .tuple(...GRAPH_NAMES.map(() => fc.constantFrom(false, false, false, true, true, undefined)))
  .map((values) =>
    JSON.parse(
      JSON.stringify(Object.fromEntries(GRAPH_NAMES.map((name, at) => [name, values[at]]))),
    ),
  );

test('order, triggers, faults and stops follow a plain model on random graphs', async () => {
  const names = (items = []) => items.map(({ policy }) => policy);
  const requests = fc.array(outcomes, { minLength: 8, maxLength: 8 });
  const property = fc.asyncProperty(policyGraphs, requests, async (documents, metadatas) => {
    const engine = await createEngine(await snapshotOf(documents));
    for (const metadata of metadatas) {
      for (const explain of [false, true]) {
        const answer = engine.enforce({ metadata }, { explain });
        expect({
          decision: answer.decision,
          violations: names(answer.violations),
          shadow: names(answer.shadow),
          faults: names(answer.faults),
          skippedByChain: answer.skippedByChain,
        }).toEqual(plainDecision(documents, metadata));
        if (explain)
          expect(names(answer.trace)).toEqual(plainOrder(documents).map(({ name }) => name));
      }
    }
  });
  await fc.assert(property, { seed: 3, numRuns: 200 });
});
