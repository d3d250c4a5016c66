import { formatResult, whole } from '../bench/harness/report.mjs';

/** As Markdown, for the terminal and the README alike. */
export function formatReport({ settings, calls, startedAt, healedAt, drainedAt }, verdicts) {
  const { seed, seconds, rate, skipWaits } = settings;
  const inSeconds = (ms) => whole(ms / 1000);
  const skip = skipWaits ? ' --skip-waits' : '';
  const caption =
    `\`npm run soak -- --seconds ${seconds} --rate ${rate} --seed ${seed}${skip}\` sent ` +
    `${whole(calls.length)} requests in ${inSeconds(healedAt - startedAt)} s. ` +
    `The queues were empty ${inSeconds(drainedAt - healedAt)} s later.`;
  const rows = verdicts.map(({ title, problems, figures }) => [
    title,
    problems.length === 0 ? 'held' : '**failed**',
    figures.join('; '),
  ]);
  return formatResult({ tables: [{ caption, columns: ['Check', 'Result', 'Seen'], rows }] });
}

/** The result of a run that passed, in one sentence for the manual. */
export function formatHeadline({ calls, startedAt, healedAt }, verdicts) {
  const run = `${whole(calls.length)} requests over ${whole((healedAt - startedAt) / 1000)} s`;
  return `All ${verdicts.length} checks held in a run of ${run}.`;
}
