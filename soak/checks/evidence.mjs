// Ways to look things up in the evidence.
import { STEPS } from '../project.mjs';

export const isAcknowledged = ({ status }) => status >= 200 && status < 300;
/** After these a caller cannot know whether its request was carried out. */
export const isInDoubt = ({ status }) => status === 0 || status >= 500;

export const callsOf = ({ calls }, kind) => calls.filter((call) => call.kind === kind);
export const distinct = (values) => [...new Set(values)];
export const counted = (count, what) => `${count.toLocaleString('en-US')} ${what}`;

export function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (groups.has(key)) groups.get(key).push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

export function recordsByEntity({ records }, action) {
  const wanted = records.filter((record) => record.action === action);
  return groupBy(wanted, ({ entityId }) => entityId);
}

/** Every message that a service or a node's log took, as `{service, key, body}`. */
export function messagesOf({ received, lives }) {
  const logged = lives
    .flatMap(({ events }) => events.filter(({ event }) => event === 'provider.message'))
    .map(({ idempotencyKey: key, payload: body }) => ({ service: 'log', key, body }));
  return [...received, ...logged];
}

/** The idempotency keys under which each action, or step of one, reached its provider. */
export function arrivalsOf(evidence) {
  const arrivals = messagesOf(evidence).flatMap(({ key, body }) =>
    (body.group?.items.map((item) => item.payload) ?? [body]).map(({ mark }) => ({ mark, key })),
  );
  const byMark = groupBy(arrivals, ({ mark }) => mark);
  return (mark) => distinct((byMark.get(mark) ?? []).map(({ key }) => key));
}

/** What a provider should see of a dispatch that goes ahead. */
export const marksOf = ({ kind, id }) =>
  kind === 'workflow' ? STEPS.map((step) => `${id}/${step}`) : [id];

/** A check of nothing would hold whatever the nodes did. */
export const unlessSome = (items, what) => (items.length > 0 ? [] : [`there were no ${what}`]);
