import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { progress, whole } from '../harness/report.mjs';
import { interleave, median } from '../harness/rounds.mjs';

export const title = 'Starting the alert logger';
export const tools = [];

const REPOSITORY = fileURLToPath(new URL('../..', import.meta.url));
const TUNED = { aggregation: { resolveOneOffs: false, resolveAfter: '5m' } };
const ROWS = [
  ['An adapter', 'await import', {}],
  ['An adapter and `aggregation`', 'await import', TUNED],
  ['The same from CommonJS', 'require', TUNED],
  ['With a provider too', 'await import', { ...TUNED, providers: [{ name: 'out', type: 'log' }] }],
];

const programOf = (load, options) => `(async () => {
  const [rss, cpu] = [process.memoryUsage.rss(), process.cpuUsage()];
  const { createAlertLogger } = ${load}('bylaw/alerts');
  const titles = [];
  const adapters = [{ name: 'list', send: ({ title }) => titles.push(title) }];
  const logger = await createAlertLogger({ adapters, ...${JSON.stringify(options)} });
  logger.error('Down');
  await logger.flush();
  const { user, system } = process.cpuUsage(cpu);
  const megabytes = (process.memoryUsage.rss() - rss) / 2 ** 20;
  if (titles.join() !== 'Down') throw new Error('the alert did not arrive');
  console.log(JSON.stringify({ ms: (user + system) / 1000, megabytes }));
})()`;

function measure(load, options) {
  const settings = { cwd: REPOSITORY, stdio: 'pipe', timeout: 60_000 };
  return JSON.parse(execFileSync(process.execPath, ['--eval', programOf(load, options)], settings));
}

export async function run({ quick }) {
  progress('logger: from the import to the first alert');
  const measurements = ROWS.map(
    ([, load, options]) =>
      () =>
        measure(load, options),
  );
  const samples = await interleave(measurements, { rounds: quick ? 5 : 21, budgetSeconds: 15 });
  const rows = ROWS.map(([name], at) => [
    name,
    ...['ms', 'megabytes'].map((key) => whole(median(samples[at].map((one) => one[key])))),
  ]);
  return { tables: [{ columns: ['Options', 'CPU ms', 'Added MB'], rows }] };
}
