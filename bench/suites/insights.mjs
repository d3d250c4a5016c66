import { mkdtempSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { copyStarter, createRegistry, startNode, writeProject } from '../contenders/bylaw.mjs';
import { startPostgres } from '../contenders/postgres.mjs';
import { post } from '../harness/http-client.mjs';
import { inRepository } from '../harness/prerequisites.mjs';
import { figure, progress } from '../harness/report.mjs';
import { interleave, median } from '../harness/rounds.mjs';
import { makeWorkload } from '../harness/workload.mjs';
import { SERIAL, wrkRounds } from '../harness/wrk.mjs';

export const title = 'Insights';
export const tools = ['wrk', 'taskset'];

const HOUR_MS = 3_600_000;
const NODES = 3;
const START_MS = Date.now();
let timedRounds = 0;
const PARTS = {
  'guardrails/count-call.ts': 'countCall, countOwnCost, hasOwnCost',
  'runtime/insights/counter.ts': 'InsightCounter',
  'runtime/insights/limits.ts': 'INSIGHT_LIMITS',
  'runtime/insights/shown-names.ts': 'shownNames',
  'runtime/store/store.ts': 'openStore',
  'model/snapshot/snapshot.ts': 'DEFAULT_SETTINGS',
  'base/ordered-id.ts': 'orderedId',
};

/** Counting cannot be turned off, and the package does not export it, so it is built from source. */
async function loadParts(scratch) {
  symlinkSync(inRepository('node_modules'), join(scratch, 'node_modules'));
  const contents = Object.entries(PARTS).map(
    ([file, names]) => `export { ${names} } from './${file}';`,
  );
  const outfile = join(scratch, 'parts.mjs');
  const stdin = { contents: contents.join('\n'), resolveDir: inRepository('src') };
  await build({
    stdin,
    outfile,
    bundle: true,
    format: 'esm',
    platform: 'node',
    packages: 'external',
  });
  return import(outfile);
}

const counterOn = (parts, store, clock) =>
  new parts.InsightCounter({ store, clock, running: () => undefined, log: console.error });

/** Gives the CPU microseconds that one of `calls` takes to count and to save, at this rate. */
async function countingCost(parts, store, calls, rate) {
  // Each round has ten seconds of its own, as on a node.
  const startMs = START_MS + timedRounds++ * parts.INSIGHT_LIMITS.saveMs;
  const size = Math.round((rate * parts.INSIGHT_LIMITS.saveMs) / 1000);
  const decided = Array.from({ length: size }, (_, at) => {
    const { request, decision } = calls[at % calls.length];
    return {
      request,
      decision: { ...decision, id: parts.orderedId(startMs + (1000 * at) / rate) },
    };
  });
  const counter = counterOn(parts, store, Date.now);
  const metrics = {
    count: (decision, _, origin) => counter.onDecision(decision, origin),
    countCost: (event) => counter.onCost(event),
  };
  const content = { settings: parts.DEFAULT_SETTINGS };
  const before = process.cpuUsage();
  for (const { request, decision } of decided) {
    const names = parts.shownNames({ request, decision, caller: 'app', pii: undefined }, content);
    parts.countCall(metrics, request, decision, names, 0);
    if (parts.hasOwnCost(request)) parts.countOwnCost(metrics, request, decision, names);
  }
  await counter.backlog.save();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / size;
}

async function startWith(project, scratch, flags = []) {
  const registry = await createRegistry(scratch);
  await registry.publish(project);
  const folder = mkdtempSync(join(scratch, 'node-'));
  const node = await startNode(registry, folder, flags);
  return { ...node, dataFolder: join(folder, readdirSync(folder)[0]) };
}

async function costRows(parts, rounds, scratch) {
  const workload = makeWorkload('mixed', 100);
  const projects = {
    'The starter': copyStarter(scratch),
    '100 policies, no trail': writeProject(workload, scratch),
  };
  const rows = [];
  for (const [name, project] of Object.entries(projects)) {
    const node = await startWith(project, scratch);
    for (const [tenants, hasCost] of [
      [10, false],
      [10, true],
      [500, true],
    ]) {
      progress(`insights: ${name}, ${tenants} tenants`);
      const calls = [];
      for (let at = 0; at < 500; at++) {
        const { cost, ...fields } = workload.requests[at % workload.requests.length];
        const request = {
          ...fields,
          sessionId: SERIAL,
          orgId: `org-${at % tenants}`,
          agentId: `agent-${at % 7}`,
          model: 'm',
          cost: hasCost ? cost / 1000 : 0,
        };
        calls.push({ request, decision: await post(node, request) });
      }
      const store = await parts.openStore({ dataFolder: mkdtempSync(join(scratch, 'counts-')) });
      const load = wrkRounds(
        node,
        calls.map(({ request }) => request),
        scratch,
      );
      const { rate } = await load();
      const [loads, costs] = await interleave(
        [load, () => countingCost(parts, store, calls, rate)],
        { rounds, budgetSeconds: Number.POSITIVE_INFINITY },
      );
      await store.close();
      const [whole, counting] = [
        median(loads.map(({ cpuMicroseconds }) => cpuMicroseconds)),
        median(costs),
      ];
      rows.push([
        name,
        String(tenants),
        hasCost ? 'Yes' : 'No',
        ...[whole, counting, (100 * counting) / whole].map(figure),
      ]);
    }
    await node.stop();
  }
  return rows;
}

/** In each hour, each node sees every policy violated, and a third of 100 tenants spend. */
async function fillDays(parts, store, rules, days) {
  const found = {
    violations: rules.map(({ name }) => ({ policy: name })),
    faults: [],
    skippedByChain: [],
    decision: 'block',
  };
  let now = 0;
  const counters = Array.from({ length: NODES }, () => counterOn(parts, store, () => now));
  const endMs = Date.now();
  for (let hour = 24 * days - 1; hour >= 0; hour--) {
    now = endMs - hour * HOUR_MS;
    for (const counter of counters)
      counter.onDecision(found, { entry: 'enforce', caller: 'app', tenant: 'org-0' });
    for (let at = 0; at < 100; at++) {
      const names = {
        caller: 'app',
        tenant: `org-${at}`,
        agent: `agent-${(at + hour) % 20}`,
        model: `m-${hour % 3}`,
      };
      counters[at % NODES].onCost({
        type: 'made',
        decisionId: parts.orderedId(now),
        cost: 0.01,
        orgId: names.tenant,
        names,
      });
    }
    if (hour % 24 === 0) for (const counter of counters) await counter.backlog.save();
  }
}

/** Meanwhile another caller asks for `/healthz`, over and over. */
async function timeAnswer({ origin, headers: { authorization } }, path) {
  let [isDone, longestMs] = [false, 0];
  const watching = (async () => {
    while (!isDone) {
      const asked = performance.now();
      await (await fetch(`${origin}/healthz`)).text();
      longestMs = Math.max(longestMs, performance.now() - asked);
    }
  })();
  const started = performance.now();
  const body = await (await fetch(origin + path, { headers: { authorization } })).json();
  const ms = performance.now() - started;
  isDone = true;
  await watching;
  return { body, ms, longestMs };
}

async function monthRows(parts, database, databaseUrl, rounds, scratch) {
  progress(`insights: a month on ${database}`);
  const workload = makeWorkload('mixed', 1000);
  const node = await startWith(
    writeProject(workload, scratch),
    scratch,
    databaseUrl ? ['--database', databaseUrl] : [],
  );
  const store = await parts.openStore({ dataFolder: node.dataFolder, databaseUrl });
  await fillDays(parts, store, workload.rules, 30);
  await store.close();
  const from = new Date(Date.now() - 720 * HOUR_MS).toISOString();
  const isRight = {
    policies: ({ items }) =>
      items.length === 1000 && items.every(({ violated }) => violated === 720 * NODES),
    decisions: ({ totals }) => totals.block === 720 * NODES,
    spend: ({ totals, byTenant }) => totals.cost === 720 && byTenant.length === 100,
  };
  const rows = [];
  for (const [route, check] of Object.entries(isRight)) {
    const answers = [];
    while (answers.length < rounds)
      answers.push(await timeAnswer(node, `/v1/insights/${route}?from=${from}`));
    if (!answers.every(({ body }) => check(body)))
      throw new Error(`the ${route} of the month are wrong`);
    rows.push([
      route,
      database,
      ...['ms', 'longestMs'].map((name) => figure(median(answers.map((one) => one[name])))),
    ]);
  }
  await node.stop();
  return rows;
}

export async function run({ quick, scratch }) {
  const parts = await loadParts(scratch);
  const rounds = quick ? 3 : 9;
  const costs = await costRows(parts, rounds, scratch);
  const month = await monthRows(parts, 'SQLite', undefined, rounds, scratch);
  const postgres = await startPostgres();
  month.push(
    ...(await monthRows(parts, 'PostgreSQL', postgres.url, rounds, scratch).finally(() =>
      postgres.stop(),
    )),
  );
  return {
    tables: [
      {
        caption: 'CPU time of one decision:',
        columns: ['Project', 'Tenants', 'Calls have a cost', 'µs in all', 'µs to count', '%'],
        rows: costs,
      },
      {
        caption: 'A month of counts for 1,000 policies:',
        columns: ['Route', 'Database', 'ms', 'Longest wait of others, ms'],
        rows: month,
      },
    ],
  };
}
