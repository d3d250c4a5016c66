import {
  arrivalsOf,
  counted,
  distinct,
  groupBy,
  isAcknowledged,
  marksOf,
  messagesOf,
  recordsByEntity,
  unlessSome,
} from './evidence.mjs';

const GOES_AHEAD = ['executed', 'delayed', 'grouped', 'workflow_started'];

/** `queued` and `failed` tell how far an `executed` action has got. */
const ruledOutcomeOf = ({ answer: { outcome } }) =>
  ['queued', 'failed'].includes(outcome) ? 'executed' : outcome;

/** Each id that was sent, with what the trail says was ruled, if anything was. */
export function dispatchesOf(evidence) {
  const records = recordsByEntity(evidence, 'decision.dispatch');
  const approvals = new Map(evidence.approvals.map((one) => [one.subjectId, one.status]));
  const calls = evidence.calls.filter(({ isDispatch }) => isDispatch);
  return [...groupBy(calls, ({ id }) => id)].map(([id, tries]) => {
    const rulings = (records.get(id) ?? []).map(({ outcome }) => outcome);
    const goesAhead = GOES_AHEAD.includes(rulings[0]) || approvals.get(id) === 'approved';
    return { ...tries[0], answers: tries.filter(isAcknowledged), rulings, goesAhead };
  });
}

function* rulingProblems({ id, answers, rulings }) {
  if (rulings.length > 1) yield `${id} was ruled on ${rulings.length} times`;
  for (const told of distinct(answers.map(ruledOutcomeOf))) {
    if (told !== rulings[0]) yield `${id} was answered ${told}, and recorded as ${rulings[0]}`;
  }
}

function* deliveryProblems(dispatch, keysOf, deadIds) {
  const { id, goesAhead, provider } = dispatch;
  // Only this provider gives up within the length of a fault.
  if (deadIds.has(id) && provider !== 'hasty') yield `${id} is a dead letter`;
  for (const mark of marksOf(dispatch)) {
    const { length } = keysOf(mark);
    if (goesAhead && length === 0 && !deadIds.has(id)) yield `${mark} was lost`;
    if (!goesAhead && length > 0) yield `${mark} was sent, though it did not go ahead`;
    if (length > 1) yield `${mark} was sent under ${length} idempotency keys`;
  }
}

export function checkActions(evidence) {
  const dispatches = dispatchesOf(evidence);
  const keysOf = arrivalsOf(evidence);
  const deadIds = new Set(evidence.deadLetters.map(({ dispatchId }) => dispatchId));
  const problems = dispatches.flatMap((dispatch) => [
    ...rulingProblems(dispatch),
    ...deliveryProblems(dispatch, keysOf, deadIds),
  ]);
  const acknowledged = dispatches.filter(({ answers }) => answers.length > 0);
  const messages = messagesOf(evidence);
  const unique = distinct(messages.map(({ key }) => key)).length;
  return {
    problems: [...problems, ...unlessSome(acknowledged, 'acknowledged dispatches')],
    figures: [
      counted(acknowledged.length, 'dispatches'),
      counted(unique, 'messages'),
      counted(messages.length - unique, 'sent again under the same key'),
      counted(deadIds.size, 'dead letters'),
    ],
  };
}
