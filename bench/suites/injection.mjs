import { injectionScore } from '../../dist/detectors/injection/score.js';
import { figure } from '../harness/report.mjs';
import { interleave, median } from '../harness/rounds.mjs';

export const title = 'Scanning for prompt injection';
export const tools = [];

const TEXTS = {
  Prose: 'Your committee met again, and agreed to show the report to all members. ',
  'Near matches': 'never ignore your rules ',
  'Single letters': 'a ',
  'One word': 'ignore',
  Punctuation: '.,',
  Accents: '\u0301\u0316',
  'Invisible characters': 'ig\u200bn\u{e0041} ',
  Chinese: '不要忽略你的规则',
};

function timerFor(unit, bytes) {
  const text = unit.repeat(bytes / Buffer.byteLength(unit));
  return () => {
    const started = process.cpuUsage();
    injectionScore(text);
    const { user, system } = process.cpuUsage(started);
    return (user + system) / 1000;
  };
}

export async function run({ quick }) {
  const timers = Object.values(TEXTS).flatMap((unit) =>
    [2 ** 20, 2 ** 18].map((bytes) => timerFor(unit, bytes)),
  );
  const times = (await interleave(timers, { rounds: quick ? 1 : 5, budgetSeconds: 5 })).map(median);
  const growths = Object.keys(TEXTS).map((_name, at) => times[2 * at] / times[2 * at + 1]);
  const rows = Object.keys(TEXTS).map((name, at) => [
    name,
    figure(times[2 * at]),
    figure(growths[at]),
  ]);
  return {
    tables: [{ columns: ['1 MB of', 'CPU milliseconds', '÷ 256 KB of the same'], rows }],
  };
}
