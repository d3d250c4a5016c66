/** Compiled code and pools go on growing long after a start, and a short run is all warm-up. */
const mostGrowthOf = ({ seconds }) => (seconds < 120 ? 20e6 : 5e6);
const FEWEST_SAMPLES = 6;

const median = (values) => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];
const megabytes = (bytes) => (bytes / 1e6).toFixed(1);

/** The first third of the traffic is warm-up. The middle third is compared with the last. */
export function checkMemory({ lives, settings }) {
  const samples = lives
    .flatMap(({ events }) => events)
    .filter(({ event }) => event === 'soak_memory');
  if (samples.length < FEWEST_SAMPLES) {
    return { problems: [`memory was weighed only ${samples.length} times`], figures: [] };
  }
  const third = Math.floor(samples.length / 3);
  const parts = [samples.slice(-2 * third, -third), samples.slice(-third)];
  const mediansOf = (field) => parts.map((part) => median(part.map((sample) => sample[field])));
  const [before, after] = mediansOf('live');
  const grew = after - before > mostGrowthOf(settings);
  return {
    problems: grew ? [`live memory grew by ${megabytes(after - before)} MB`] : [],
    figures: [
      `Live ${megabytes(before)} MB, then ${megabytes(after)} MB`,
      `resident ${mediansOf('rss').map(megabytes).join(' MB, then ')} MB`,
    ],
  };
}
