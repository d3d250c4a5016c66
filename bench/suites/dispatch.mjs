import { createRegistry, startNode, writeProject } from '../contenders/bylaw.mjs';
import { startFloor } from '../contenders/floor.mjs';
import { startPostgres } from '../contenders/postgres.mjs';
import { figure, progress } from '../harness/report.mjs';
import { secondsPerPass } from '../harness/rounds.mjs';
import { wrkRunner } from '../harness/wrk.mjs';

export const title = 'Dispatch';
export const tools = ['wrk', 'taskset'];

// The warm-up is a count of requests, since that is what the compiler goes by.
const FULL = {
  warmUpPasses: 100,
  warmUpSeconds: 0.5,
  roundSeconds: 1,
  rounds: 7,
  budgetSeconds: 10,
};
const QUICK = {
  warmUpPasses: 1,
  warmUpSeconds: 0.5,
  roundSeconds: 0.2,
  rounds: 1,
  budgetSeconds: 1,
};

// Each request gets a new id, so each takes a new dedup key and is sent: the costliest case.
const DOCUMENTS = `
{ apiVersion: bylaw/v1, kind: Settings, name: settings, audit: { decisions: sync } }
---
{ apiVersion: bylaw/v1, kind: Provider, name: out, type: log }
---
apiVersion: bylaw/v1
kind: Policy
name: once
appliesTo: [dispatch]
action: { type: deduplicate, window: 5m, key: action.id }
`;

const REQUESTS = Array.from({ length: 100 }, (_, at) => ({
  namespace: 'orders',
  tenant: `tenant-${at % 10}`,
  provider: 'out',
  actionType: 'order_shipped',
  payload: { order: at, text: 'Your order has left the warehouse.' },
}));

/** Also keeps the server's CPU time for each pass, which other processes disturb less. */
function metered(server, scratch) {
  const runner = wrkRunner(server, REQUESTS, scratch);
  const runs = [];
  return {
    async run(passes) {
      const before = server.cpuSeconds();
      const seconds = await runner(passes);
      runs.push({ count: passes * REQUESTS.length, cpu: server.cpuSeconds() - before });
      return seconds;
    },
    sent: () => runs.reduce((sum, { count }) => sum + count, 0),
    microseconds(rounds) {
      const total = (field) => runs.slice(-rounds).reduce((sum, one) => sum + one[field], 0);
      return (total('cpu') / total('count')) * 1e6;
    },
  };
}

async function checkAllSent(node, sent) {
  const ask = (path) => fetch(node.origin + path, { headers: node.headers });
  const metrics = await (await ask('/metrics')).text();
  if (!metrics.includes(`bylaw_dispatches_total{outcome="executed"} ${sent}\n`)) {
    throw new Error(`not all of the ${sent} dispatches were executed`);
  }
  const verdict = await (await ask('/v1/audit/verify')).json();
  if (!verdict.ok || verdict.recordsVerified < 2 * sent) {
    throw new Error(`the trail is not whole: ${JSON.stringify(verdict)}`);
  }
}

async function measure(databaseUrl, schedule, scratch) {
  const registry = await createRegistry(scratch);
  await registry.publish(writeProject({ rules: [] }, scratch, DOCUMENTS));
  const nodes = [];
  for (const flags of [[], ['--database', databaseUrl]]) {
    const node = await startNode(registry, scratch, flags);
    nodes.push({ ...node, url: `${node.origin}/v1/dispatch` });
  }
  const meters = [await startFloor(), ...nodes].map((server) => metered(server, scratch));
  const runners = meters.map((meter) => meter.run);
  await Promise.all(runners.map((runner) => runner(schedule.warmUpPasses)));
  const seconds = await secondsPerPass(runners, schedule);
  const results = meters.map((meter, at) => ({
    rate: REQUESTS.length / seconds[at],
    microseconds: meter.microseconds(schedule.rounds),
  }));
  for (const [at, node] of nodes.entries()) await checkAllSent(node, meters[at + 1].sent());
  return results;
}

export async function run({ quick, scratch }) {
  progress('dispatch: to the log provider, with dedup and a synchronous trail');
  const postgres = await startPostgres();
  const measuring = measure(postgres.url, quick ? QUICK : FULL, scratch);
  const results = await measuring.finally(postgres.stop);
  const shares = results.map(({ rate }) => rate / results[0].rate);
  const table = {
    columns: ['Server', 'A second', '÷ floor', "The server's CPU for each, µs"],
    rows: ['Floor', 'SQLite', 'PostgreSQL'].map((name, at) => [
      name,
      ...[results[at].rate, shares[at], results[at].microseconds].map(figure),
    ]),
  };
  return { tables: [table] };
}
