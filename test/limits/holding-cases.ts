// What a node holds, queues, cuts or forgets. These run in this process, to reach its database and
// clock. Where filling a queue through the API would take minutes, its rows are seeded with SQL.

import { sql } from 'kysely';
import { BACKLOG_LIMITS, Backlog } from '../../src/console/pages/live/backlog.ts';
import { PiiScanner } from '../../src/detectors/pii/scanner.ts';
import { StreamMasker } from '../../src/detectors/pii/stream-masker.ts';
import { MAX_HELD_LENGTH } from '../../src/detectors/pii/streamed-part.ts';
import { createEngine } from '../../src/engine/engine.ts';
import { AnswerCache } from '../../src/engine/gateway/answer-cache.ts';
import { APPROVAL_LIMITS } from '../../src/guardrails/approvals/limits.ts';
import { Waiters } from '../../src/guardrails/approvals/waiters.ts';
import { hashOfTenant } from '../../src/model/access/tenant-hash.ts';
import { LIMITS } from '../../src/model/limits.ts';
import { ALERT_LIMITS, DEFAULT_ALERT_TENANT } from '../../src/model/notifications/alert.ts';
import { linkNormalizer } from '../../src/notifications/alerts/aggregation/normalizers.ts';
import { DELIVERY_LIMITS } from '../../src/notifications/limits.ts';
import { TRAIL_LIMITS } from '../../src/runtime/audit/limits.ts';
import { LabelCounter, MAX_LABEL_VALUES } from '../../src/runtime/metrics/label-counter.ts';
import { openLogger, recorder } from '../support/alert-logger.ts';
import { failure, startAlerting } from '../support/alerts.ts';
import { testEvent } from '../support/audit.ts';
import {
  answering,
  hanging,
  hook,
  provider,
  rule,
  startDispatching,
  startService,
} from '../support/delivery.ts';
import { APIS, gatewayCall, gatewayPolicy, tokenCheck } from '../support/gateway-policies.ts';
import { chain, onWord } from '../support/moderation.ts';
import { eventually } from '../support/node.ts';
import { policy, snapshotOf } from '../support/project.ts';
import { openProvider } from '../support/providers.ts';
import { startServer } from '../support/server.ts';
import { startSmtp } from '../support/smtp.ts';
import { asking, httpValidator } from '../support/validators.ts';
import { fillWorkTable, step, workflow } from '../support/workflows.ts';
import {
  faultIn,
  KB,
  type LimitCase,
  MB,
  names,
  pastIf,
  refusalIn,
  text,
  thrownBy,
  times,
} from './case.ts';
import { file } from './request-cases.ts';

const NO_FURTHER = { far: false } as const;
const HEAVY = { heavy: true, far: false } as const;
const URL = 'https://judge.example.com';

/** Alerts that differ only in a number are one kind. */
const word = (at) => String(at).replace(/\d/g, (digit) => 'ghijklmnop'[digit]);

const engineOf = async (documents, ports = {}) => createEngine(await snapshotOf(documents), ports);

function seed(node, table, count, row) {
  return sql`with recursive numbers (n) as (select 1 union all select n + 1 from numbers where n < ${count})
    insert into ${sql.table(table)} (id, ${sql.join(Object.keys(row).map(sql.ref))})
    select 'seed-' || n, ${sql.join(Object.values(row))} from numbers`.execute(
    node.services.store.db,
  );
}

/** A call costs 4, and one more for every 4 characters. */
async function workOf(units) {
  const engine = await engineOf([policy('a', { when: 'input.size() < 0' })]);
  return blockingFaultIn(await engine.enforce({ input: text(4 * (units - 4)) }));
}

/** Policies that fail open, so a block is the limit's doing. */
function blockingFaultIn(answer) {
  const fault = faultIn(answer);
  return (
    fault && { ...fault, what: answer.decision === 'block' ? 'a fault that blocks' : 'allowed' }
  );
}

/** Three policies, of which two spend all that one expression may. */
async function workOfRequest(units, unitsPerPolicy: number = LIMITS.policyCost) {
  const reads = ['input', 'input', 'model'];
  const engine = await engineOf(
    reads.map((field, at) => policy(`n${at}`, { when: `${field}.size() < 0` })),
  );
  const rest = units + 3 * unitsPerPolicy - 2 * LIMITS.expressionCost;
  const [input, model] = [LIMITS.expressionCost, rest].map((cost) => text(4 * (cost - 4)));
  return blockingFaultIn(await engine.enforce({ input, model }));
}

/** The fault names only the request's own figure. */
async function workOfEachPolicy(units) {
  const outcome = await workOfRequest(LIMITS.requestCost, units);
  return outcome && { what: outcome.what };
}

async function messageOf(bytes) {
  const engine = await engineOf([policy('a', { messageExpression: 'input' })]);
  const { violations } = await engine.enforce({ input: text(bytes) });
  return pastIf(violations[0].message !== text(bytes), 'cut');
}

async function validatorsAtOnce(count) {
  let [underWay, most] = [0, 0];
  const ask = async () => {
    most = Math.max(most, ++underWay);
    await new Promise(setImmediate);
    underWay--;
    return { answer: { decision: 'allow' } };
  };
  const documents = names(count).flatMap((name) => [httpValidator(name, URL), asking(name)]);
  await (await engineOf(documents, { validators: { ask } })).enforce({});
  return pastIf(most < count, 'the rest wait');
}

/** Without HTTP: so many sockets are more than a process may usually open. */
async function approvalWaiters(count) {
  const waiters = new Waiters((await startServer([policy('a')])).services.store, Date.now);
  const waits = times(count, () =>
    thrownBy(() => waiters.wait('a', 60_000, new AbortController().signal)),
  );
  waiters.close();
  return (await Promise.all(waits)).at(-1);
}

/** The page has room for the older of two approvals while the newer is under the limit. */
async function approvalPage(bytes) {
  const node = await startServer([policy('a', { action: 'require_approval' })]);
  for (const _ of names(2)) await node.enforce({});
  const padded = sql`content || replace(hex(zeroblob(${bytes - 1} - octet_length(content))), '00', ' ')`;
  await node.services.store.db.updateTable('approvals').set({ content: padded }).execute();
  return pastIf((await node.get('/v1/approvals')).body.items.length < 2, 'the page ends early');
}

const moderationsThatAre = (status) => async (count) => {
  const node = await startServer([
    onWord('odd', { action: 'require_approval' }),
    chain('c', ['odd'], { when: true }),
  ]);
  await seed(node, 'moderations', count - 1, { tenant_hash: '', status, changed_at: 0, state: '' });
  return refusalIn(await node.post('/v1/moderations', { content: 'odd' }));
};

/** Only a caller that is going to wait is asked whether it is still there. */
async function moderationWaiters(count) {
  const { moderations } = (await startServer([policy('a')])).services;
  let waiting = 0;
  await Promise.all(names(count).map((id) => moderations.waitForResult(id, () => ++waiting < 0)));
  return pastIf(waiting < count, 'answered at once');
}

async function queueHolding(messages, bytes, status = 'queued') {
  const delays = status === 'delayed' ? [rule('a', { type: 'delay', for: '1h' })] : [];
  const node = await startDispatching([hook('out', await startService(answering(503))), ...delays]);
  const row = {
    status,
    tenant_hash: hashOfTenant('acme'),
    provider: 'out',
    snapshot_id: '',
    failures: 0,
  };
  await seed(node, 'deliveries', messages, { ...row, bytes, since: node.time.now, content: '' });
  return refusalIn(await node.send());
}

async function sendsAtOnce(count) {
  const service = await startService(hanging);
  const node = await startDispatching([hook('out', service, { timeout: '60s' })], {
    deliveryLimits: { answerMs: 20 },
  });
  for (const _ of names(count)) await node.send();
  await eventually(() => service.requests.length).toBeGreaterThanOrEqual(8);
  return pastIf(service.requests.length < count, 'the rest wait');
}

async function subjectOf(length) {
  const { smtp, mails } = await startSmtp();
  const mail = { type: 'email', from: 'a@example.com', to: ['b@example.com'] };
  const { send } = await openProvider({ ...mail, smtp });
  const subject = 'word '
    .repeat(length)
    .slice(0, length - 1)
    .concat('x');
  await send({ subject, body: 'a' });
  return pastIf(mails[0].subject !== subject, 'cut');
}

const ledgerOf = (table, action, others) => async (count) => {
  const node = await startDispatching([provider('out'), rule('a', action), ...(await others())]);
  await node.send({ actionType: 'first' });
  await fillWorkTable(node, table, count - 1);
  return refusalIn(await node.send());
};

const GROUPING = { type: 'group', by: ['action.actionType'] };
const stuckWorkflow = async () => [
  hook('hook', await startService(answering(503))),
  workflow('main', [step('a')]),
];

async function groupOf(...members) {
  const node = await startDispatching([provider('out'), rule('a', GROUPING)]);
  const groups = new Set();
  for (const member of members) groups.add((await node.dispatch(member)).groupId);
  return pastIf(groups.size > 1, 'a new group opens');
}

const payloadOf = (bytes) => ({ payload: { a: text(bytes - '{"a":""}'.length) } });
const attaching = (count, bytes = 1) => ({
  attachments: names(count).map((name) => file(name, bytes)),
});

const alertField = (fieldsOf, isKept) => async (size) => {
  const node = await startAlerting();
  await node.report(failure(fieldsOf(size)));
  return pastIf(!isKept((await node.notices())[0], size), 'cut');
};

const alertText = (field) =>
  alertField(
    (length) => ({ [field]: text(length) }),
    (alert, length) => alert[field] === text(length),
  );

async function liveAlerts(count, tenants) {
  const node = await startAlerting();
  for (let first = 0, turn = 0; first < count; turn++) {
    // A tenant gets at most half of the room that is left.
    const share = Math.max(1, Math.ceil((ALERT_LIMITS.live - first) / 2));
    const alerts = times(Math.min(500, share, count - first), (at) =>
      failure({ title: word(first + at) }),
    );
    await node.report({ tenant: `n${turn % tenants}`, alerts });
    first += alerts.length;
  }
  const samples = await node.services.alerts.families()[0].read();
  const isOverflow = ({ labels, value }) => labels.outcome === 'overflowed' && value > 0;
  return pastIf(samples.some(isOverflow), 'counted together');
}

/** Without HTTP, so that all arrive before the first is counted. */
async function waitingAlerts(count) {
  const node = await startAlerting();
  const { settings } = node.source.engine.snapshot.content;
  const reporter = { tenant: 'a', actor: { id: 'a', type: 'user' } };
  const batches = times(Math.ceil(count / 500), (at) =>
    Array(Math.min(500, count - at * 500)).fill(failure()),
  );
  return (
    await Promise.all(
      batches.map((one) => thrownBy(() => node.services.alerts.report(one, reporter, settings))),
    )
  ).at(-1);
}

async function unsentNotices(count) {
  const node = await startAlerting();
  await seed(node, 'alert_notices', count - 1, {
    tenant_hash: hashOfTenant(DEFAULT_ALERT_TENANT),
    lane: 'other',
    place: 0,
    content: '',
  });
  return refusalIn(await node.report(failure()));
}

async function loggerBuffer(count) {
  const logger = await openLogger({ adapters: [recorder()] });
  for (let at = 0; at < count; at++) logger.error(word(at));
  return pastIf(logger.status().dropped > 0, 'dropped');
}

function cacheOf(bytes) {
  const cache = new AnswerCache();
  const put = (key, size) =>
    cache.put(
      { key, resource: '/', ttlMs: 1 },
      { status: 200, headers: {}, body: Buffer.alloc(size - KB - '["/",{}]'.length) },
      0,
    );
  for (const at of times(Math.floor(bytes / MB), Number))
    put(`n${at}`, at ? MB : MB + (bytes % MB));
  return pastIf(!cache.get('n0', 0), 'the least recently used is dropped');
}

async function eventMasker() {
  const mask = gatewayPolicy('a', { phase: 'post', check: { type: 'pii' }, action: 'mask' });
  const exchange = (await engineOf([...APIS, mask])).gateway(gatewayCall());
  return exchange.eventMasker({ status: 200, headers: {} });
}

/** An address that is spelled with an escape is found only where the line is read as JSON. */
async function eventLineOf(length) {
  const line = 'data: {"ops@example.com":1}'.padEnd(length);
  const masker = await eventMasker();
  // Only as text is a key masked too.
  return pastIf((masker.push(line) + masker.end()).includes('[EMAIL]'), 'masked as text');
}

function heldStringOf(length) {
  const sent = new StreamMasker(new PiiScanner({})).push(`[${'"'.padEnd(length, 'a ')}`);
  return pastIf(sent !== '[', 'masked as prose');
}

async function afterPieceOf(length) {
  const masker = await eventMasker();
  const piece = `data: ${JSON.stringify({ choices: [{ index: 0, delta: { content: 'ops' } }] })}`;
  return pastIf(masker.push(piece + '\n'.repeat(length)) !== '', 'counts as ended');
}

async function rememberedTokens(count) {
  let asked = 0;
  const introspect = async () => ({ answer: { active: ++asked > 0 } });
  const engine = await engineOf([...APIS, gatewayPolicy('a', { check: tokenCheck() })], {
    introspection: { introspect },
  });
  for (const token of [...names(count), 'n0']) {
    await engine
      .gateway(gatewayCall({ headers: { authorization: `Bearer ${token}` } }), { timeMs: 0 })
      .pre();
  }
  return pastIf(asked > count, 'the oldest is forgotten');
}

/** All are offered before the first can be written. */
async function waitingEvents(payloads) {
  const { trail } = (await startServer([policy('a')])).services;
  await trail.flush();
  for (const fields of payloads) trail.recordLater(testEvent('a', fields));
  return pastIf(trail.writer.counts.dropped > 0, 'dropped and counted');
}

function liveRecords(sizes) {
  const backlog = new Backlog();
  for (const size of sizes) backlog.add({}, size);
  return pastIf(backlog.newestFirst().length < sizes.length, 'the oldest is dropped');
}

function namedPolicies(count) {
  const tally = new LabelCounter('policy', names(count));
  return pastIf(tally.samples().at(-1).labels.policy !== `n${count - 1}`, 'counted together');
}

const manyFields = (count) => ({
  fields: Object.fromEntries(names(count).map((name) => [name, 'a'])),
});

export const HOLDING_CASES: LimitCase[] = [
  ['The work of one evaluation', LIMITS.expressionCost, workOf, NO_FURTHER],
  ['The work of all the expressions of a request', LIMITS.requestCost, workOfRequest, NO_FURTHER],
  ['What each policy of the phase adds to that', LIMITS.policyCost, workOfEachPolicy],
  ['The result of a messageExpression', LIMITS.messageBytes, messageOf],
  ['Validators asked at once for one request', LIMITS.concurrentCalls, validatorsAtOnce],
  ['Callers that wait on one node for approvals', APPROVAL_LIMITS.waiters, approvalWaiters, HEAVY],
  ['The requests in a page of approvals', APPROVAL_LIMITS.pageBytes, approvalPage, HEAVY],
  [
    'Running moderations in the database',
    LIMITS.runningModerations,
    moderationsThatAre('running'),
    NO_FURTHER,
  ],
  [
    'Paused moderations in the database',
    LIMITS.pausedModerations,
    moderationsThatAre('paused'),
    HEAVY,
  ],
  [
    'Callers that wait on one node for moderations',
    LIMITS.moderationWaiters,
    moderationWaiters,
    HEAVY,
  ],

  [
    'Messages that wait for one provider',
    DELIVERY_LIMITS.queuedMessages,
    (n) => queueHolding(n - 1, 1),
    NO_FURTHER,
  ],
  [
    'The size of those messages',
    DELIVERY_LIMITS.queuedBytes,
    (n) => queueHolding(1, n - 1),
    NO_FURTHER,
  ],
  [
    'Messages that are delayed for one provider',
    DELIVERY_LIMITS.delayedMessages,
    (n) => queueHolding(n - 1, 1, 'delayed'),
    NO_FURTHER,
  ],
  [
    'The size of the delayed messages',
    DELIVERY_LIMITS.delayedBytes,
    (n) => queueHolding(1, n - 1, 'delayed'),
    NO_FURTHER,
  ],
  ['Messages that a node sends to one provider at once', 8, sendsAtOnce, HEAVY],
  ['The subject of an email', 900, subjectOf],
  [
    'Running workflows in the database',
    LIMITS.runningWorkflows,
    ledgerOf('workflow_runs', { type: 'workflow', workflow: 'main' }, stuckWorkflow),
    HEAVY,
  ],
  [
    'Open groups in the database',
    LIMITS.openGroups,
    ledgerOf('message_groups', GROUPING, () => []),
    HEAVY,
  ],
  [
    "The payloads of a group's members",
    LIMITS.groupBytes,
    (n) => groupOf(payloadOf(KB), payloadOf(n - KB)),
    { far: MB },
  ],
  [
    "The attachments of a group's members",
    LIMITS.attachments,
    (n) => groupOf(attaching(5), attaching(n - 5)),
    NO_FURTHER,
  ],
  [
    'The size of those attachments',
    LIMITS.attachmentBytes,
    (n) => groupOf(attaching(1), attaching(1, n - 1)),
    HEAVY,
  ],

  ["An alert's title", ALERT_LIMITS.titleCharacters, alertText('title')],
  ["An alert's message", ALERT_LIMITS.messageCharacters, alertText('message')],
  ["An alert's stack", ALERT_LIMITS.stackCharacters, alertText('stack')],
  [
    "An alert's fields",
    ALERT_LIMITS.fields,
    alertField(manyFields, ({ fields }, n) => `n${n - 1}` in fields),
  ],
  [
    'The value of one of those fields',
    ALERT_LIMITS.fieldCharacters,
    alertField(
      (n) => ({ fields: { a: text(n) } }),
      ({ fields }, n) => fields.a === text(n),
    ),
  ],
  ['Live alerts of a tenant', ALERT_LIMITS.liveOfTenant, (n) => liveAlerts(n, 1), HEAVY],
  ['Live alerts of all tenants', ALERT_LIMITS.live, (n) => liveAlerts(n, 100), HEAVY],
  ['Alerts that wait on a node to be counted', ALERT_LIMITS.waiting, waitingAlerts, HEAVY],
  ['Messages about alerts that wait to be dispatched', ALERT_LIMITS.unsent, unsentNotices, HEAVY],
  [
    'Matches of one normalizer in a text',
    ALERT_LIMITS.replacements,
    (n) => pastIf(linkNormalizer({ pattern: 'x' })(text(n)).includes('x'), 'the rest stay'),
  ],
  ["The alert logger's buffer for each destination", 500, loggerBuffer, { far: 5000 }],

  [
    "A node's cache, where each answer counts 1 KB more",
    LIMITS.gatewayCacheBytes,
    cacheOf,
    { heavy: true, far: 640 * MB },
  ],
  ['A line of a masked event stream', LIMITS.gatewayEventCharacters, eventLineOf, { far: MB }],
  [
    "What follows a piece of a model's text in such a stream",
    LIMITS.gatewayEventCharacters,
    afterPieceOf,
  ],
  [
    'A JSON string or a row that a mask holds back in a stream',
    MAX_HELD_LENGTH,
    heldStringOf,
    { far: 2 * MB },
  ],
  [
    'Tokens that an oauth check remembers on a node',
    LIMITS.rememberedTokens,
    rememberedTokens,
    HEAVY,
  ],

  [
    'Events that wait for the audit trail',
    TRAIL_LIMITS.waitingEvents,
    (n) => waitingEvents(Array(n).fill({})),
    HEAVY,
  ],
  [
    'The size of those events',
    TRAIL_LIMITS.waitingBytes,
    (n) => waitingEvents([...Array(63).fill(payloadOf(MB)), payloadOf(n - 63 * MB)]),
    HEAVY,
  ],
  [
    "Records that the console's Live page holds",
    BACKLOG_LIMITS.records,
    (n) => liveRecords(Array(n).fill(1)),
  ],
  ['The size of those records', BACKLOG_LIMITS.characters, (n) => liveRecords([1, n - 1])],
  ['Policies that one metric names', MAX_LABEL_VALUES, namedPolicies],
];
