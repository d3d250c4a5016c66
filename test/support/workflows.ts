import { sql } from 'kysely';
import { dispatchPolicies, dispatchRequest, document } from './dispatch.ts';
import { LOOPBACK, sendJson, startLoopback } from './loopback.ts';
import { startServer } from './server.ts';

export const workflow = (name, steps, fields = {}) =>
  document('Workflow', name, { steps, ...fields });

/** A step that sends its own name, through the provider `hook` unless `fields` say otherwise. */
export const step = (name, fields = {}) => ({
  name,
  provider: 'hook',
  payload: { step: name },
  ...fields,
});

export const STARTS_MAIN = { start: { action: { type: 'workflow', workflow: 'main' } } };

/** A service behind the provider `hook`. `answer(payload)` gives a status, or a promise of one. */
export async function startHook(fields = {}) {
  const service = await startLoopback(async (response, { text }) => {
    const payload = JSON.parse(text);
    sendJson(response, { echo: payload }, (await hook.answer(payload)) ?? 200);
  });
  const hook = {
    answer: (_payload) => 200,
    provider: document('Provider', 'hook', { type: 'webhook', url: service.url, ...fields }),
    payloads: () => service.requests.map(({ text }) => JSON.parse(text)),
    steps: () => hook.payloads().map((payload) => payload.step),
    keys: () => service.requests.map(({ headers }) => headers['idempotency-key']),
  };
  return hook;
}

export const sendTo = async (node, fields = {}) =>
  (await node.post('/v1/dispatch', dispatchRequest({ provider: 'hook', ...fields }))).body;

export const runOf = async (node, { workflowId }) =>
  (await node.get(`/v1/workflows/${workflowId}`)).body;

export const statesOf = ({ steps }) =>
  steps.map(({ name, status }) => `${name}:${status}`).join(' ');

export const rowsOf = (node, table) =>
  node.services.store.db.selectFrom(table).selectAll().execute();

/** Copies the only row of workflow_runs or message_groups until there are `count`, with no jobs. */
export async function fillWorkTable(node, table, count) {
  const [{ id, open_slot, ...row }] = await rowsOf(node, table);
  const copy = { ...row, shown: '', state: null, ...('origin' in row && { origin: null }) };
  await sql`with recursive numbers (n) as (select 2 union all select n + 1 from numbers where n < ${count})
    insert into ${sql.table(table)} (id, ${sql.join(Object.keys(copy).map(sql.ref))})
    select 'copy-' || n, ${sql.join(Object.values(copy))} from numbers`.execute(
    node.services.store.db,
  );
}

/** A node whose clock moves only by `pass(ms)`, which also runs all that is then due. */
export async function startWithManualClock(policies, documents, options = {}) {
  let now = options.now ?? Date.now();
  const node = await startServer([...dispatchPolicies(policies), ...documents], {
    allowNet: LOOPBACK,
    clock: () => now,
    ...options,
  });
  const pass = async (ms = 0) => {
    now += ms;
    await node.services.jobs.runDue();
    await node.services.trail.flush();
  };
  const run = async (fields) => {
    const answer = await sendTo(node, fields);
    await pass();
    return { ...answer, ...(await runOf(node, answer)) };
  };
  return { ...node, pass, run };
}
