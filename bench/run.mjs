// Runs the benchmarks. bench/README.md has the method.
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { installPeers, requireMachine } from './harness/prerequisites.mjs';
import { killAll, stopAll } from './harness/processes.mjs';
import { formatResult, progress, replaceBlock } from './harness/report.mjs';

// A suite exports `title`, `tools` (the programs it needs) and `run({ quick, scratch })`,
// which gives `{ tables, peers }`.
const SUITES = {
  starter: './suites/starter.mjs',
  http: './suites/http.mjs',
  engine: './suites/engine.mjs',
  expression: './suites/expression.mjs',
  variables: './suites/variables.mjs',
  schemas: './suites/schemas.mjs',
  pii: './suites/pii.mjs',
  injection: './suites/injection.mjs',
  lint: './suites/lint.mjs',
  swap: './suites/swap.mjs',
  audit: './suites/audit.mjs',
  dispatch: './suites/dispatch.mjs',
  scaling: './suites/scaling.mjs',
  gateway: './suites/gateway.mjs',
  mcp: './suites/mcp.mjs',
  models: './suites/models.mjs',
  evidence: './suites/evidence.mjs',
  search: './suites/search.mjs',
  console: './suites/console.mjs',
  insights: './suites/insights.mjs',
  replay: './suites/replay.mjs',
  proof: './suites/proof.mjs',
  fleet: './suites/fleet.mjs',
  hooks: './suites/hooks.mjs',
  logger: './suites/logger.mjs',
};

const USAGE = `usage: npm run bench -- [${Object.keys(SUITES).join('|')}]... [--quick | --write]`;

function readArguments() {
  const flag = { type: 'boolean', default: false };
  const options = { quick: flag, write: flag, help: flag };
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  const unknown = positionals.find((name) => !Object.hasOwn(SUITES, name));
  if (unknown !== undefined) throw new Error(`there is no suite "${unknown}"`);
  if (values.quick && values.write) throw new Error('a --quick run is too short to --write');
  const names = positionals.length > 0 ? [...new Set(positionals)] : Object.keys(SUITES);
  return { ...values, names };
}

async function runSuites({ names, quick, write }) {
  installPeers();
  const suites = await Promise.all(names.map((name) => import(SUITES[name])));
  requireMachine(suites.flatMap((suite) => suite.tools));
  const root = mkdtempSync(join(tmpdir(), 'bylaw-bench-'));
  process.on('exit', () => {
    killAll();
    rmSync(root, { recursive: true, force: true, maxRetries: 3 });
  });
  for (const [index, suite] of suites.entries()) {
    const [name, started] = [names[index], performance.now()];
    const scratch = join(root, name);
    mkdirSync(scratch);
    const figures = formatResult(await suite.run({ quick, scratch }).finally(stopAll));
    console.log(`## ${suite.title}${quick ? ' (smoke run)' : ''}\n\n${figures}\n`);
    if (write) replaceBlock('docs/reference/performance.md', `bench:${name}`, suite.title, figures);
    progress(`${name}: done in ${Math.round((performance.now() - started) / 1000)} s`);
  }
}

function fail(message, status) {
  console.error(`bench: ${message}`);
  process.exit(status);
}

process.on('SIGINT', () => process.exit(130)).on('SIGTERM', () => process.exit(143));

let settings;
try {
  settings = readArguments();
} catch (error) {
  fail(`${error.message}\n${USAGE}`, 2);
}
if (settings.help) console.log(USAGE);
else await runSuites(settings).catch((error) => fail(error.message, 1));
