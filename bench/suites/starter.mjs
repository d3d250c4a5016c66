import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  checkTrail,
  copyStarter,
  createRegistry,
  startNode,
  writeProject,
} from '../contenders/bylaw.mjs';
import { startDiskFloor, startFloor } from '../contenders/floor.mjs';
import { post } from '../harness/http-client.mjs';
import { stopAll } from '../harness/processes.mjs';
import { makePrompts } from '../harness/prompts.mjs';
import { figure, progress, whole } from '../harness/report.mjs';
import { interleave, median } from '../harness/rounds.mjs';
import { SERIAL, wrkRounds } from '../harness/wrk.mjs';

export const title = 'The starter, as shipped';
export const tools = ['wrk', 'taskset'];

const PROMPTS = 300;
const MAX_FLAGGED = 15;
const FULL = { warmUpRounds: 8, rounds: 6 };
const QUICK = { warmUpRounds: 1, rounds: 1 };

/** The limits are counted on every call, and never reached. */
const GUARDS = Object.entries({
  injection: { type: 'injection' },
  'agent-rate': { type: 'rate_limit', limit: 1_000_000, window: '1m', key: '[orgId, agentId]' },
  'monthly-budget': { type: 'spend', limit: 1_000_000, window: 'month' },
}).map(([name, check]) => ({
  apiVersion: 'bylaw/v1',
  kind: 'Policy',
  name,
  check,
  action: 'block',
}));

/** Each does all the work of the one before it, and more. */
const PARTS = ['Disk floor', 'No policies', 'Bylaw'];
const NO_POLICIES = '{ apiVersion: bylaw/v1, kind: Settings, name: settings }';

const STARTER = { project: 'The starter', documents: [] };
const GUARDED = { project: 'With three more checks', documents: GUARDS };
const ROWS = [
  { ...STARTER, prompt: '40 bytes', characters: 40 },
  { ...STARTER, prompt: '4 KB', characters: 4096 },
  { ...GUARDED, prompt: '4 KB', characters: 4096 },
  { ...GUARDED, prompt: '30 KB', characters: 30 * 1024 },
];

/** One call in 25 is over the starter's cost cap, which holds in production. */
function makeRequests(characters) {
  return makePrompts(PROMPTS, characters - SERIAL.length - 1).map((prompt, index) => ({
    orgId: `org-${index % 5}`,
    agentId: `agent-${index % 4}`,
    environment: index % 7 === 6 ? 'staging' : 'production',
    cost: index % 25 === 24 ? 1.5 : 0.002,
    input: `${SERIAL} ${prompt}`,
    metadata: { costCenter: 'support' },
  }));
}

function writeStarter(documents, scratch) {
  const project = copyStarter(scratch);
  if (documents.length > 0) {
    writeFileSync(join(project, 'policies/guards.json'), JSON.stringify(documents));
  }
  return project;
}

async function startProject(project, scratch) {
  const registry = await createRegistry(scratch);
  await registry.publish(project);
  return startNode(registry, scratch);
}

/** Random words now and then read as an attack, but a node that blocks many would skip its work. */
async function checkAnswers(node, requests) {
  let flagged = 0;
  for (const request of requests) {
    const { decision, violations, faults, input = request.input } = await post(node, request);
    const isOverCap = request.cost > 1 && request.environment === 'production';
    if (!isOverCap && decision === 'block') flagged++;
    const isRight = decision === 'block' || (!isOverCap && !input.includes('@example.com'));
    if (isRight && faults.length === 0 && flagged <= MAX_FLAGGED) continue;
    const answer = JSON.stringify({ decision, violations, faults });
    throw new Error(`Bylaw answered ${answer} to ${JSON.stringify(request).slice(0, 300)}`);
  }
}

async function measure({ project, prompt, documents, characters }, schedule, scratch) {
  progress(`starter: ${project}, ${prompt}`);
  const requests = makeRequests(characters);
  const servers = await Promise.all([
    startFloor(),
    startDiskFloor(scratch),
    startProject(writeProject({ rules: [] }, scratch, NO_POLICIES), scratch),
    startProject(writeStarter(documents, scratch), scratch),
  ]);
  const node = servers.at(-1);
  await checkAnswers(node, requests);
  const loads = servers.map((server) => wrkRounds(server, requests, scratch));
  const rounds = schedule.warmUpRounds + schedule.rounds;
  const samples = await interleave(loads, { rounds, budgetSeconds: Number.POSITIVE_INFINITY });
  const megabytes = node.peakMegabytes();
  for (const at of [-2, -1]) {
    const decisions = samples.at(at).reduce((sum, { answered }) => sum + answered, 0);
    await checkTrail(servers.at(at), decisions);
  }
  await stopAll();
  const medians = (key) =>
    samples.map((all) => median(all.slice(schedule.warmUpRounds).map((one) => one[key])));
  const [rate, p99Ms, cpu] = ['rate', 'p99Ms', 'cpuMicroseconds'].map(medians);
  return { labels: [project, prompt], rate, p99Ms, cpu, megabytes };
}

export async function run({ quick, scratch }) {
  const results = [];
  for (const row of ROWS) results.push(await measure(row, quick ? QUICK : FULL, scratch));
  const speed = {
    caption: 'Requests a second:',
    columns: [
      'Project',
      'Prompt',
      'Floor',
      'Bylaw',
      'Bylaw ÷ floor',
      'p99, ms',
      'Peak memory, MB',
      'CPU, µs',
    ],
    rows: results.map(({ labels, rate: [floor, , , bylaw], p99Ms, cpu, megabytes }) => [
      ...labels,
      ...[floor, bylaw, bylaw / floor, p99Ms.at(-1)].map(figure),
      whole(megabytes),
      figure(cpu.at(-1)),
    ]),
  };
  const limits = {
    caption: 'The share of the floor that is left after each part of the work:',
    columns: ['Project', 'Prompt', ...PARTS],
    rows: results.map(({ labels, rate: [floor, ...others] }) => [
      ...labels,
      ...others.map((rate) => figure(rate / floor)),
    ]),
  };
  return { tables: [speed, limits] };
}
