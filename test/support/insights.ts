import { InsightCounter } from '../../src/runtime/insights/counter.ts';

const NOTHING_FOUND = { violations: [], faults: [], skippedByChain: [] };

/**
 * Counts as another node on this database would, at any time, and far faster than requests could.
 * `count` takes `{ at, caller, tenant, agent, model, cost, decision, violations, shadow }`.
 */
export function insightFeeder(store, running = () => undefined) {
  let now = 0;
  let calls = 0;
  const counter = new InsightCounter({ store, running, clock: () => now, log: () => {} });
  return {
    count({
      at = Date.now(),
      caller = 'app',
      tenant = '',
      agent = '',
      model = '',
      cost = 0,
      ...found
    } = {}) {
      now = at;
      counter.onDecision(
        { ...NOTHING_FOUND, decision: 'allow', ...found },
        { entry: 'enforce', caller, tenant },
      );
      if (cost === 0) return;
      const names = { caller, tenant, agent, model };
      const decisionId = `${at.toString(16).padStart(12, '0')}-${calls++}`;
      counter.onCost({ type: 'made', decisionId, cost, orgId: tenant, names });
    },
    save: () => counter.backlog.save(),
  };
}
