import { createRegistry, startNode, writeProject } from '../contenders/bylaw.mjs';
import { startPostgres } from '../contenders/postgres.mjs';
import { figure, progress } from '../harness/report.mjs';
import { secondsPerPass } from '../harness/rounds.mjs';
import { wrkRunner } from '../harness/wrk.mjs';

export const title = 'What a database can carry';
export const tools = ['wrk', 'taskset'];

const FULL = { warmUpSeconds: 3, roundSeconds: 1, rounds: 5, budgetSeconds: 8 };
const QUICK = { warmUpSeconds: 0.3, roundSeconds: 0.2, rounds: 1, budgetSeconds: 1 };

// The limit is never reached, so every call that it applies to takes a token.
const DOCUMENTS = `
{ apiVersion: bylaw/v1, kind: Settings, name: settings, audit: { decisions: sync } }
---
{ apiVersion: bylaw/v1, kind: Provider, name: out, type: log }
---
apiVersion: bylaw/v1
kind: Policy
name: counted
when: environment == "counted"
check: { type: rate_limit, limit: 10000000, window: 1d, key: agentId }
action: block
---
apiVersion: bylaw/v1
kind: Policy
name: budgeted
when: environment == "budgeted"
check: { type: spend, limit: 10000000, window: 1d, key: agentId }
action: block
---
apiVersion: bylaw/v1
kind: Policy
name: once
appliesTo: [dispatch]
action: { type: deduplicate, window: 5m, key: action.id }
`;

const TEXT = 'Where is my order? It was due on Monday.';
const agentCall = (fields) => ({ orgId: 'acme', input: TEXT, cost: 0.01, ...fields });
const WORKLOADS = [
  { name: 'Decision', route: 'enforce', request: (at) => agentCall({ agentId: `a${at}` }) },
  {
    name: 'Decision with a rate limit, 100 keys',
    route: 'enforce',
    request: (at) => agentCall({ environment: 'counted', agentId: `a${at}` }),
  },
  {
    name: 'Decision with a rate limit, one key',
    route: 'enforce',
    request: () => agentCall({ environment: 'counted', agentId: 'everyone' }),
  },
  {
    name: 'Decision with a spend limit, 100 keys',
    route: 'enforce',
    request: (at) => agentCall({ environment: 'budgeted', agentId: `a${at}` }),
  },
  {
    name: 'Dispatch with a dedup key',
    route: 'dispatch',
    request: (at) => ({
      namespace: 'orders',
      tenant: 'acme',
      provider: 'out',
      actionType: 'order_late',
      payload: { order: at, text: TEXT },
    }),
  },
];
const REQUESTS_A_PASS = 100;

const sum = (values) => values.reduce((total, value) => total + value, 0);

/** Two nodes, on the first database and on the last. */
async function startLayout(name, databases, registry, scratch) {
  const nodes = [];
  for (const { url } of [databases[0], databases.at(-1)]) {
    nodes.push(await startNode(registry, scratch, ['--database', url]));
  }
  return { name, nodes, databases };
}

async function usageOf({ nodes, databases }) {
  return {
    node: sum(nodes.map((node) => node.cpuSeconds())),
    database: sum(databases.map((database) => database.cpuSeconds())),
    bytes: sum(await Promise.all(databases.map((database) => database.bytes()))),
  };
}

/** Loads both nodes at once. `costs` gives what a request took in the last rounds. */
function metered(layout, { route, request }, scratch) {
  const requests = Array.from({ length: REQUESTS_A_PASS }, (_, at) => request(at));
  const runners = layout.nodes.map((node) =>
    wrkRunner({ ...node, url: `${node.origin}/v1/${route}` }, requests, scratch),
  );
  const runs = [];
  return {
    async run(passes) {
      const before = await usageOf(layout);
      const seconds = await Promise.all(runners.map((runner) => runner(passes)));
      const count = passes * REQUESTS_A_PASS * runners.length;
      runs.push({ count, before, after: await usageOf(layout) });
      return Math.max(...seconds);
    },
    costOf(resource, rounds) {
      const last = runs.slice(-rounds);
      const used = sum(last.map(({ before, after }) => after[resource] - before[resource]));
      return used / sum(last.map(({ count }) => count));
    },
  };
}

/** The workloads take turns, so that a change in the machine's speed reaches them all. */
async function measure(layout, schedule, scratch) {
  progress(`scaling: ${layout.name}`);
  const meters = WORKLOADS.map((workload) => metered(layout, workload, scratch));
  const seconds = await secondsPerPass(
    meters.map(({ run }) => run),
    schedule,
  );
  return WORKLOADS.map((_, at) => {
    const cost = (resource) => meters[at].costOf(resource, schedule.rounds);
    const rate = (REQUESTS_A_PASS * layout.nodes.length) / seconds[at];
    const costs = [cost('node') * 1e6, cost('database') * 1e6, cost('bytes')];
    return { rate, costs };
  });
}

/** A fault or a block answers 200 too, and would make the work look cheaper than it is. */
async function checkAllAllowed({ origin, headers }) {
  const { metrics } = await (await fetch(`${origin}/metrics?format=json`, { headers })).json();
  const outcomes = metrics
    .filter(({ name }) => /^bylaw_(decisions|dispatches)_total$/.test(name))
    .flatMap(({ samples }) => samples.filter(({ value }) => value > 0))
    .map(({ labels }) => labels.outcome ?? labels.decision);
  if (outcomes.sort().join() !== 'allow,executed') {
    throw new Error(`the requests ended as ${outcomes.join(', ')}`);
  }
}

export async function run({ quick, scratch }) {
  const registry = await createRegistry(scratch);
  await registry.publish(writeProject({ rules: [] }, scratch, DOCUMENTS));
  const databases = [];
  try {
    while (databases.length < 3) databases.push(await startPostgres());
    const layouts = [
      await startLayout('One', databases.slice(0, 1), registry, scratch),
      await startLayout('One each', databases.slice(1), registry, scratch),
    ];
    const schedule = quick ? QUICK : FULL;
    const shared = await measure(layouts[0], schedule, scratch);
    const apart = await measure(layouts[1], schedule, scratch);
    for (const node of layouts.flatMap(({ nodes }) => nodes)) await checkAllAllowed(node);
    const rows = WORKLOADS.map(({ name }, at) => [
      name,
      ...[shared[at].rate, ...shared[at].costs, apart[at].rate].map(figure),
    ]);
    const costs = ['Node µs', 'PostgreSQL µs', 'Bytes'];
    const columns = ['Request', 'A second', ...costs, 'A second, with a database each'];
    return { tables: [{ caption: 'CPU time and growth are for one request:', columns, rows }] };
  } finally {
    for (const database of databases) database.stop();
  }
}
