import { checkActions } from './actions.mjs';
import { checkDecisions, checkRecorded } from './decisions.mjs';
import { checkLimits } from './limits.mjs';
import { checkMemory } from './memory.mjs';
import { checkAnswers, checkFaults, checkFleet, checkProcesses } from './nodes.mjs';
import { checkTicks } from './ticks.mjs';
import { checkChains, checkStream } from './trail.mjs';
import { checkAlerts, checkApprovals, checkRuns } from './waiting-work.mjs';

/** Each is a pure function from the evidence to `{problems, figures}`, both lists of text. */
const CHECKS = {
  'Every kind of fault struck': checkFaults,
  'No acknowledged action was lost': checkActions,
  'Every decision is in the trail': checkRecorded,
  'No decision was wrong': checkDecisions,
  'Each approval ended once': checkApprovals,
  'Groups and runs finished': checkRuns,
  'Each alert was counted once': checkAlerts,
  'No limit was exceeded': checkLimits,
  'Each tick fired once': checkTicks,
  'Every chain verifies': checkChains,
  'The stream had no gap or repeat': checkStream,
  'The fleet converged': checkFleet,
  'No node crashed or logged a bug': checkProcesses,
  'Every error has a cause': checkAnswers,
  'Memory stayed flat': checkMemory,
};

export const judge = (evidence) =>
  Object.entries(CHECKS).map(([title, check]) => ({ title, ...check(evidence) }));
