import { LIMITED_ACTS } from '../acts.mjs';
import { ALLOWANCE, RATE } from '../project.mjs';
import { dispatchesOf } from './actions.mjs';
import { callsOf, groupBy, isInDoubt } from './evidence.mjs';

/** Clocks are read to the millisecond. */
const CLOCK_ERROR_MS = 2;

const allowedCalls = (evidence, kind) =>
  callsOf(evidence, kind).filter(({ answer }) => answer?.decision === 'allow');

const sentActions = (evidence, kind) =>
  dispatchesOf(evidence).filter((one) => one.kind === kind && one.goesAhead);

/** What each limit lets one key have, and what it was seen to admit. */
const COUNTED = {
  spend: { name: 'spend', most: ALLOWANCE, admitted: allowedCalls },
  throttled: { name: 'throttle', most: ALLOWANCE, admitted: sentActions },
  deduplicated: { name: 'dedup', most: 1, admitted: sentActions },
  quota: { name: 'quota', most: ALLOWANCE, admitted: sentActions },
  gateway: { name: 'plan quota', most: ALLOWANCE, admitted: ({ proxied }) => proxied },
};

/** A call that broke off may have taken its share, and had no way to give it back. */
const mayHaveTaken = (call) => isInDoubt(call) || call.answer.faults?.length > 0;

function checkCounted(evidence, [kind, { name, most, admitted }]) {
  const used = groupBy(admitted(evidence, kind), ({ key }) => key);
  const problems = [];
  let filled = 0;
  for (const [key, calls] of groupBy(callsOf(evidence, kind), (call) => call.key)) {
    const count = used.get(key)?.length ?? 0;
    if (count > most) problems.push(`the ${name} of ${most} let ${key} have ${count}`);
    if (!calls.some(LIMITED_ACTS[kind].isRefusal)) continue;
    filled++;
    // A dedup key commits with its action, so no crash excuses a repeat of nothing.
    const lost = kind === 'deduplicated' ? 0 : calls.filter(mayHaveTaken).length;
    if (count + lost < most) problems.push(`the ${name} of ${most} refused ${key} at ${count}`);
  }
  if (filled === 0) problems.push(`the ${name} was never reached`);
  return { problems, figure: `${name} ${filled}` };
}

/** Of the calls that lie wholly within any stretch of time, no more pass than the bucket can hold. */
function rateProblems(allowed) {
  const byAnswer = allowed.toSorted((left, right) => left.answeredAt - right.answeredAt);
  for (const { sentAt: start } of allowed) {
    const within = byAnswer.filter(({ sentAt }) => sentAt >= start);
    for (const [before, { answeredAt }] of within.entries()) {
      const spanMs = answeredAt - start;
      const most = RATE.burst + ((spanMs + CLOCK_ERROR_MS) * RATE.perMinute) / 60_000;
      if (before + 1 > most) return [`the rate limit let ${before + 1} pass in ${spanMs} ms`];
    }
  }
  return [];
}

export function checkLimits(evidence) {
  const limits = Object.entries(COUNTED).map((limit) => checkCounted(evidence, limit));
  const allowed = allowedCalls(evidence, 'rate');
  const refused = callsOf(evidence, 'rate').filter(LIMITED_ACTS.rate.isRefusal);
  return {
    problems: [
      ...limits.flatMap(({ problems }) => problems),
      ...rateProblems(allowed),
      ...(allowed.length > 0 && refused.length > 0 ? [] : ['the rate limit was never reached']),
    ],
    figures: [
      `Keys filled: ${limits.map(({ figure }) => figure).join(', ')}`,
      `the rate limit passed ${allowed.length} and refused ${refused.length}`,
    ],
  };
}
