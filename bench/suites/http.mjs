import { startBylaw } from '../contenders/bylaw.mjs';
import { CERBOS_PACKAGE, startCerbos } from '../contenders/cerbos.mjs';
import { startFloor } from '../contenders/floor.mjs';
import { stopAll } from '../harness/processes.mjs';
import { figure, progress, whole } from '../harness/report.mjs';
import { secondsPerPass } from '../harness/rounds.mjs';
import { checkDecisions, everyWorkload } from '../harness/workload.mjs';
import { wrkRunner } from '../harness/wrk.mjs';

export const title = 'Decisions over HTTP';
export const tools = ['wrk', 'taskset'];

const FULL = { warmUpSeconds: 2, roundSeconds: 0.3, rounds: 15, budgetSeconds: 5 };
const QUICK = { warmUpSeconds: 0.3, roundSeconds: 0.2, rounds: 1, budgetSeconds: 1 };

async function measure(workload, schedule, scratch) {
  progress(`http: ${workload.label}`);
  const { set, size, requests } = workload;
  const deciders = await Promise.all([startBylaw, startCerbos].map((go) => go(workload, scratch)));
  for (const server of deciders) await checkDecisions(server, workload);
  const servers = [await startFloor(), ...deciders];
  const runners = servers.map((server) => wrkRunner(server, requests, scratch));
  const seconds = await secondsPerPass(runners, schedule);
  const [floor, bylaw, cerbos] = servers.map((server, index) => ({
    rate: requests.length / seconds[index],
    megabytes: server.residentMegabytes(),
  }));
  await stopAll();
  return { set, size, floor, bylaw, cerbos, share: bylaw.rate / floor.rate };
}

function tableOf(results) {
  const speeds = ['Floor', 'Bylaw', 'Cerbos', 'Bylaw ÷ floor', 'Bylaw ÷ Cerbos'];
  return {
    caption: 'Requests a second, and resident memory afterwards:',
    columns: ['Rules', 'Policies', ...speeds, 'Bylaw MB', 'Cerbos MB'],
    rows: results.map(({ set, size, floor, bylaw, cerbos, share }) => [
      set,
      whole(size),
      ...[floor.rate, bylaw.rate, cerbos.rate, share, bylaw.rate / cerbos.rate].map(figure),
      ...[bylaw.megabytes, cerbos.megabytes].map(whole),
    ]),
  };
}

export async function run({ quick, scratch }) {
  const results = [];
  for (const workload of everyWorkload(quick ? [100] : [100, 1000, 10_000])) {
    results.push(await measure(workload, quick ? QUICK : FULL, scratch));
  }
  return { peers: [CERBOS_PACKAGE], tables: [tableOf(results)] };
}
