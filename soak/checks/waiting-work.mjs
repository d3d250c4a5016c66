// Work that outlives its request: approvals, moderation runs, groups, workflows and alerts.
import {
  callsOf,
  counted,
  distinct,
  groupBy,
  isAcknowledged,
  isInDoubt,
  recordsByEntity,
  unlessSome,
} from './evidence.mjs';

const STATUS_AFTER = { approve: 'approved', reject: 'rejected' };

const answersOf = (calls) => calls.filter(isAcknowledged).map(({ answer }) => answer);

function* approvalProblems(id, status, reviews = []) {
  if (status === undefined || status === 'pending') yield `the approval ${id} is ${status}`;
  const taken = reviews.filter(isAcknowledged).map(({ verb }) => STATUS_AFTER[verb]);
  if (taken.length > 1 || (taken.length === 1 && taken[0] !== status)) {
    yield `the approval ${id} is ${status}, and reviewers were told ${taken.join(' and ')}`;
  }
  const mayHaveApproved = (call) => call.verb === 'approve' && call.status !== 409;
  if (status === 'approved' && !reviews.some(mayHaveApproved)) yield `nobody approved ${id}`;
}

export function checkApprovals(evidence) {
  const statuses = new Map(evidence.approvals.map(({ id, status }) => [id, status]));
  const reviews = groupBy(callsOf(evidence, 'review'), ({ id }) => id);
  const promised = answersOf(evidence.calls).flatMap(({ approval }) => approval?.id ?? []);
  const problems = distinct([...promised, ...statuses.keys()]).flatMap((id) => [
    ...approvalProblems(id, statuses.get(id), reviews.get(id)),
  ]);
  const byStatus = groupBy(evidence.approvals, ({ status }) => status);
  return {
    problems: [...problems, ...unlessSome(promised, 'approvals')],
    figures: [...byStatus].map(([status, { length }]) => counted(length, status)).sort(),
  };
}

function* moderationProblems({ content, answer: { id } }, { announced, records, approvals }) {
  const events = announced.get(id) ?? [];
  const count = distinct(events.map(({ key }) => key)).length;
  if (count !== 1) yield `the moderation run ${id} was announced ${count} times`;
  if (records.get(id)?.length !== 1) yield `the moderation run ${id} does not have one record`;
  const mayPass = content.includes('refund')
    ? approvals.get(id) === 'approved'
    : !content.includes('https://');
  if (!mayPass && events.some(({ body }) => body.data.result === 'success')) {
    yield `the moderation run ${id} let "${content}" pass`;
  }
}

function unfinished(what, ids, listed, wanted) {
  const statuses = new Map(listed.map(({ id, status }) => [id, status]));
  const problems = distinct([...ids, ...statuses.keys()])
    .filter((id) => statuses.get(id) !== wanted)
    .map((id) => `${id} of the ${what} is ${statuses.get(id)}`);
  return [...problems, ...unlessSome(ids, what)];
}

export function checkRuns(evidence) {
  const { groups, workflows, received, jobsLeft } = evidence;
  const idsOf = (field) => answersOf(evidence.calls).flatMap((answer) => answer[field] ?? []);
  const moderations = callsOf(evidence, 'moderation').filter(isAcknowledged);
  const events = received.filter(({ service }) => service === 'desk');
  const known = {
    announced: groupBy(events, ({ body }) => body.data.id),
    records: recordsByEntity(evidence, 'decision.moderate'),
    approvals: new Map(evidence.approvals.map(({ subjectId, status }) => [subjectId, status])),
  };
  return {
    problems: [
      ...unfinished('groups', idsOf('groupId'), groups, 'dispatched'),
      ...unfinished('workflow runs', idsOf('workflowId'), workflows, 'completed'),
      ...moderations.flatMap((call) => [...moderationProblems(call, known)]),
      ...unlessSome(moderations, 'moderation runs'),
      ...jobsLeft.map(({ id, type }) => `the ${type} job ${id} is left`),
    ],
    figures: [
      counted(groups.length, 'groups'),
      counted(workflows.length, 'workflow runs'),
      counted(moderations.length, 'moderation runs'),
    ],
  };
}

/** A pause in the reports ends an episode, so a service may have several. */
function* alertProblems(service, calls, messages = []) {
  const idsWhere = (test) => distinct(calls.filter(test).map(({ id }) => id)).length;
  const least = idsWhere(isAcknowledged);
  const most = idsWhere((call) => isAcknowledged(call) || isInDoubt(call));
  const alerts = [...new Map(messages.map(({ key, body }) => [key, body.alert])).values()];
  const [onsets, ends] = ['onset', 'resolution'].map((phase) =>
    alerts.filter((alert) => alert.phase === phase),
  );
  const total = ends.reduce((sum, { count }) => sum + count, 0);
  if (total < least || total > most)
    yield `${service} reported ${least}, and ${total} were counted`;
  if (onsets.length !== ends.length) {
    yield `${service} had ${onsets.length} onsets and ${ends.length} resolutions`;
  }
}

export function checkAlerts(evidence) {
  const calls = callsOf(evidence, 'alert');
  const sent = evidence.received.filter(({ body }) => body.alert);
  const messages = groupBy(sent, ({ body }) => body.alert.service);
  const problems = [...groupBy(calls, ({ key }) => key)].flatMap(([service, reports]) => [
    ...alertProblems(service, reports, messages.get(service)),
  ]);
  const accepted = calls.filter(isAcknowledged);
  return {
    problems: [...problems, ...unlessSome(accepted, 'alerts')],
    figures: [counted(accepted.length, 'alerts'), counted(sent.length, 'messages')],
  };
}
