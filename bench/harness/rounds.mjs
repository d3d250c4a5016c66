export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

/**
 * Lets the measurements take turns, so that a change in the machine's speed hits all alike.
 * One that has used up `budgetSeconds` sits out the remaining rounds. Gives each one's samples.
 */
export async function interleave(measurements, { rounds, budgetSeconds }) {
  const entries = measurements.map((measure) => ({ measure, samples: [], seconds: 0 }));
  for (let round = 0; round < rounds; round++) {
    for (const entry of round % 2 === 0 ? entries : entries.toReversed()) {
      if (entry.seconds >= budgetSeconds) continue;
      const started = performance.now();
      entry.samples.push(await entry.measure());
      entry.seconds += (performance.now() - started) / 1000;
    }
  }
  return entries.map(({ samples }) => samples);
}

/** Warms a runner up, and gives a measurement of the seconds a pass that fills one round. */
async function warmUp(runner, { warmUpSeconds, roundSeconds, budgetSeconds }) {
  let passes = 1;
  for (let spent = 0; spent < warmUpSeconds; ) {
    const seconds = await runner(passes);
    // One that is this slow was warmed up by the check of its decisions, and has no time for more.
    if (passes === 1 && seconds >= budgetSeconds) return () => seconds;
    spent += seconds;
    passes = Math.max(1, Math.min(passes * 50, Math.round((passes * roundSeconds) / seconds)));
  }
  return async () => (await runner(passes)) / passes;
}

/**
 * A runner makes a given number of passes over the requests, and gives the seconds they took.
 * This gives each runner's median seconds for one pass.
 */
export async function secondsPerPass(runners, schedule) {
  const measurements = [];
  for (const runner of runners) measurements.push(await warmUp(runner, schedule));
  return (await interleave(measurements, schedule)).map(median);
}

/** A runner for code in this process. `pass` gives a count, which keeps its work from being dropped. */
export function inProcessRunner(pass, expectedCount) {
  return async (passes) => {
    const started = performance.now();
    for (let done = 0; done < passes; done++) {
      const result = pass();
      const count = result instanceof Promise ? await result : result;
      if (count !== expectedCount) throw new Error('the decisions changed during the measurement');
    }
    return (performance.now() - started) / 1000;
  };
}

/** A runner for a contender in this process. It awaits only one that makes its callers wait. */
export function decisionRunner({ decide }, { requests, expected }) {
  async function countViolations() {
    let count = 0;
    for (const request of requests) {
      const answer = decide(request);
      count += (answer instanceof Promise ? await answer : answer).length;
    }
    return count;
  }
  return inProcessRunner(countViolations, expected.flat().length);
}
