import { injectionScore } from '../../dist/detectors/injection/score.js';
import { promptsByKind } from '../harness/prompt-kinds.mjs';
import { figure, growthTable } from '../harness/report.mjs';
import { inProcessRunner, interleave, median, secondsPerPass } from '../harness/rounds.mjs';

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

async function promptsTable(quick) {
  const [count, length] = [40, 4096];
  const kinds = promptsByKind(count, length);
  const runners = Object.values(kinds).map((texts) => {
    const pass = () => texts.reduce((sum, text) => sum + injectionScore(text), 0);
    return inProcessRunner(pass, pass());
  });
  const schedule = {
    warmUpSeconds: 0.3,
    roundSeconds: 0.05,
    rounds: quick ? 1 : 5,
    budgetSeconds: 2,
  };
  const rates = (await secondsPerPass(runners, schedule)).map(
    (one) => (count * length) / 2 ** 20 / one,
  );
  return {
    columns: ['In prompts of 4 KB', ...Object.keys(kinds)],
    rows: [['MB a second', ...rates.map(figure)]],
  };
}

export async function run({ quick }) {
  const prompts = await promptsTable(quick);
  const timers = Object.values(TEXTS).flatMap((unit) =>
    [2 ** 20, 2 ** 18].map((bytes) => timerFor(unit, bytes)),
  );
  const times = (await interleave(timers, { rounds: quick ? 1 : 5, budgetSeconds: 5 })).map(median);
  return { tables: [prompts, growthTable(Object.keys(TEXTS), 'CPU milliseconds', times)] };
}
