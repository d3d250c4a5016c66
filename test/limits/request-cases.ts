import { once } from 'node:events';
import { get } from 'node:http';
import { gzipSync } from 'node:zlib';
import { expect } from 'vitest';
import { APPROVAL_LIMITS } from '../../src/guardrails/approvals/limits.ts';
import { LIMITS } from '../../src/model/limits.ts';
import { ALERT_LIMITS } from '../../src/model/notifications/alert.ts';
import { STREAM_LIMITS } from '../../src/runtime/audit/streams/limits.ts';
import { HTTP_LIMITS } from '../../src/server/http-limits.ts';
import { failure } from '../support/alerts.ts';
import { notification } from '../support/delivery.ts';
import { openConnection } from '../support/http.ts';
import { keyOf, withKey } from '../support/keys.ts';
import { eventually } from '../support/node.ts';
import { policy } from '../support/project.ts';
import { onNode, paddedChunks } from './capped-node.ts';
import {
  agreed,
  faultIn,
  KB,
  type LimitCase,
  MB,
  names,
  nestedLists,
  pastIf,
  refusalIn,
  text,
  times,
} from './case.ts';

const DRY_RUN = '/v1/dispatch?dryRun=true';

/** Streamed, since a node that refuses early does not read the rest. */
export const send = (path, body, options = {}) =>
  onNode(
    (node) => node.stream(path, [typeof body === 'string' ? body : JSON.stringify(body)]),
    options,
  );

const bodyOfSize =
  (path, value, options = {}) =>
  (bytes) =>
    onNode((node) => node.stream(path, paddedChunks(JSON.stringify(value), bytes)), options);

const ask = (path, options = {}) =>
  onNode(async (node) => refusalIn(await node.get(path, options)));

const dispatch = (fields) => send(DRY_RUN, notification(fields));
const moderate = (fields) => send('/v1/moderations', { content: 'a', ...fields });
const report = (fields) => send('/v1/alerts', failure(fields));
const mapOfSize = (bytes) => ({ a: text(bytes - '{"a":""}'.length) });

export function file(filename, bytes = 1) {
  return {
    filename,
    contentType: 'text/plain',
    dataBase64: Buffer.alloc(bytes).toString('base64'),
  };
}

async function headersOf(bytes) {
  const counted = ['/healthz', 'Host', 'localhost', 'Connection', 'close', 'Pad'].join('').length;
  const head = 'GET /healthz HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\nPad: ';
  const answer = await onNode(async ({ url }) => {
    const connection = await openConnection(url);
    connection.send(`${head}${text(bytes - counted)}\r\n\r\n`);
    await eventually(connection.closed).toBe(true);
    return connection.received();
  });
  if (answer === '') return { what: 'the node hung up' };
  return refusalIn({ body: JSON.parse(answer.split('\r\n\r\n')[1]) });
}

/** Around the zeros are the request with its four texts, and two maps with a list each. */
function valuesOf(count) {
  const zeros = (length) => `{"a":[0${',0'.repeat(length - 1)}]}`;
  const start = JSON.stringify(notification({ payload: undefined })).slice(0, -1);
  return send(
    DRY_RUN,
    `${start},"payload":${zeros(500_000)},"metadata":${zeros(count - 500_009)}}`,
  );
}

async function faultsListed(count) {
  const { body } = await onNode((node) => node.enforce({ tools: Array(count).fill(0) }));
  return pastIf(Object.keys(body.error.fields).length < count, 'left out');
}

const actor = (headers) =>
  onNode(async (node) =>
    refusalIn(await node.enforce({}, { headers: { 'x-actor-id': 'a', ...headers } })),
  );

/** An approval that does not exist is looked for only once the request has been found valid. */
async function unlessMissing(asked) {
  const outcome = await asked;
  return outcome?.what === 'NOT_FOUND' ? undefined : outcome;
}

const withAnswer = (answer, use) =>
  onNode((node) => {
    node.service.answer = answer;
    return use(node).finally(() => Object.assign(node.service, { answer: () => ['{}'] }));
  });

const judged = (answer) =>
  withAnswer(answer, async (node) => faultIn((await node.enforce({ agentId: 'judged' })).body));

const providerAnswerOf = (bytes) =>
  withAnswer(
    () => paddedChunks('text', bytes),
    async (node) => {
      const { id } = (await node.post('/v1/dispatch', notification({ provider: 'hook' }))).body;
      const read = async () => (await node.get(`/v1/dispatch/${id}`)).body;
      await eventually(async () => (await read()).outcome).toBe('executed');
      return pastIf((await read()).response.body.length < bytes, 'cut');
    },
  );

function eventKeyOf(length) {
  const action = notification({ actionType: 'tracked', payload: { key: text(length) } });
  return onNode(async (node) => faultIn((await node.post(DRY_RUN, action)).body));
}

/** The range of the loop is built too, so each turn builds one more than its text. */
function building(count) {
  const payload = {
    size: Math.floor(count / 500_000),
    part: text(499_999),
    rest: text(count % 500_000),
  };
  return dispatch({ template: 'builds', payload });
}

function writing(bytes) {
  const payload = {
    size: Math.floor(bytes / (64 * KB)),
    part: text(64 * KB),
    rest: text(bytes % (64 * KB)),
  };
  return dispatch({ template: 'writes', payload });
}

/** A caller is not told why a policy faulted, but the audit trail is. */
async function throughGateway(node, path, chunks, headers = {}) {
  const all = { authorization: 'Bearer token', 'x-api-key': keyOf('shop'), ...headers };
  const newest = async () =>
    (await node.get('/v1/audit?limit=1&action=decision.gateway')).body.items[0];
  const before = await newest();
  if (!(await node.stream(`/gateway/orders${path}`, chunks, all))) return undefined;
  await eventually(async () => (await newest())?.id).not.toBe(before?.id);
  return faultIn((await newest()).payload.decision);
}

export const readByGateway = (chunks, headers = {}, options = {}) =>
  onNode((node) => throughGateway(node, '/read', chunks, headers), options);

function compressed(bytes) {
  // A gzip file may have several members, which keeps a bomb cheap to build.
  const whole = Array(Math.floor(bytes / MB)).fill(gzipSync(text(MB)));
  const members = Buffer.concat([...whole, gzipSync(text(bytes % MB))]);
  return readByGateway([members], { 'content-encoding': 'gzip', 'content-type': 'text/plain' });
}

function coded(count) {
  const codings = times(count, () => 'gzip');
  const body = codings.reduce((bytes) => gzipSync(bytes), Buffer.from('{}'));
  return readByGateway([body], { 'content-encoding': codings.join() });
}

const tokenAnswerOf = (bytes) =>
  withAnswer(
    () => paddedChunks('{"active":true}', bytes),
    (node) =>
      throughGateway(node, '/orders/1/refund', ['{}'], { authorization: `Bearer n${bytes}` }),
  );

/** Holds all but the last of `count` streams, each under the key that `keyFor` names. */
const streamsOf = (count, keyFor) =>
  onNode(async (node) => {
    const open = (at) =>
      get(`${node.url}/v1/streams/security`, { agent: false, ...withKey(keyFor(at)) });
    const held = times(count - 1, open).map((one) => one.on('error', () => {}));
    await Promise.all(held.map((one) => once(one, 'response')));
    const [last] = await once(open(count - 1), 'response');
    const isRefused = last.statusCode !== 200;
    const outcome = isRefused ? refusalIn({ body: JSON.parse(await last.toArray()) }) : undefined;
    for (const one of [...held, last]) one.destroy();
    const metrics = () =>
      fetch(`${node.url}/metrics`, withKey('n0')).then((answer) => answer.text());
    await eventually(metrics).not.toMatch(/^bylaw_streams_open\S* [1-9]/m);
    return outcome;
  });

const tailOf = (count) =>
  onNode(async ({ url }) => {
    const answer = await fetch(`${url}/v1/streams/provider-calls?tail=${count}`, withKey('n4'));
    return answer.ok ? answer.body.cancel() : refusalIn({ body: await answer.json() });
  });

async function bodiesLikeEnforce(bytes) {
  const exchange = { consumer: { api: 'orders' }, path: '/' };
  return agreed([
    await bodyOfSize('/v1/moderations', { content: 'a' })(bytes),
    await bodyOfSize('/v1/test-cases', { entry: 'enforce', request: {} })(bytes),
    await bodyOfSize('/v1/gateway/dry-run', exchange)(bytes),
  ]);
}

/** Tries every route that takes a cursor, so a new list is tried without a line here. */
async function pagesOf(limit) {
  const { paths } = (await onNode((node) => node.get('/openapi.json'))).body;
  const lists = Object.keys(paths).filter((path) =>
    paths[path].get?.parameters?.some(({ name }) => name === 'cursor'),
  );
  expect(lists).toContain('/v1/policies');
  const outcomes = await Promise.all([
    ...lists.map((path) => ask(`${path}?limit=${limit}`)),
    ...['retry', 'discard'].map((verb) => send(`/v1/dead-letters/${verb}`, { all: true, limit })),
  ]);
  return agreed(outcomes);
}

const ROOMY = { heapMb: 2048, limits: { attachments: 100 } };

export const REQUEST_CASES: LimitCase[] = [
  ['The URL with the names and values of the headers', HTTP_LIMITS.headerBytes, headersOf],
  ['An enforce body', LIMITS.enforceBodyBytes, bodyOfSize('/v1/enforce', {})],
  [
    'A body of POST /v1/agent-calls',
    LIMITS.agentCallBytes,
    bodyOfSize('/v1/agent-calls', {}),
    { heavy: true },
  ],
  [
    'Tools in a question about their access',
    LIMITS.listedTools,
    (count) =>
      send('/v1/agent-calls/tool-access', {
        request: {},
        tools: names(count).map((name) => ({ name })),
      }),
  ],
  ['A moderation, test case or gateway dry run', LIMITS.enforceBodyBytes, bodiesLikeEnforce],
  [
    'A body of documents to validate',
    LIMITS.fileBytes,
    bodyOfSize('/v1/policies/validate', { documents: [policy('a')] }),
  ],
  [
    'A body with no limit of its own',
    HTTP_LIMITS.bodyBytes,
    (n) => unlessMissing(bodyOfSize('/v1/approvals/a/approve', {})(n)),
  ],
  ['Values in a JSON body', LIMITS.requestValues, valuesOf, { far: 15_000_000 }],
  [
    'Nesting in a request',
    LIMITS.nesting,
    (n) => send('/v1/enforce', `{"metadata":{"a":${nestedLists(n - 2)}}}`),
  ],
  ['Mistakes in a request that its error lists', 100, faultsListed],
  ['The limit of a page or bulk change', 1000, pagesOf],
  ['X-Actor-Id', LIMITS.actorIdBytes, (n) => actor({ 'x-actor-id': text(n) }), { far: 15 * KB }],
  ['X-Actor-Type', LIMITS.actorTypeBytes, (n) => actor({ 'x-actor-type': text(n) })],

  [
    "A validator's answer",
    LIMITS.outboundAnswerBytes,
    (n) => judged(() => paddedChunks('{"decision":"allow"}', n)),
    { far: 1024 * MB },
  ],
  [
    "Nesting in a validator's answer",
    LIMITS.validatorAnswerNesting,
    (n) => judged(() => [`{"decision":"allow","more":${nestedLists(n - 1)}}`]),
  ],
  [
    'The comment on an approval',
    APPROVAL_LIMITS.commentCharacters,
    (n) => unlessMissing(send('/v1/approvals/a/approve', { comment: text(n) })),
  ],
  ['The tags of a moderation', LIMITS.moderationTags, (n) => moderate({ tags: names(n) })],
  ['One of those tags', LIMITS.tagCharacters, (n) => moderate({ tags: [text(n)] })],

  [
    'The payload of a dispatch, as JSON',
    LIMITS.dispatchPayloadBytes,
    (n) => dispatch({ payload: mapOfSize(n) }),
    { far: 25 * MB },
  ],
  [
    'Its metadata, as JSON',
    LIMITS.dispatchPayloadBytes,
    (n) => dispatch({ metadata: mapOfSize(n) }),
    { far: 25 * MB },
  ],
  ['Its dedupKey', LIMITS.dedupKeyCharacters, (n) => dispatch({ dedupKey: text(n) })],
  [
    'Each of its other texts',
    LIMITS.dispatchNameCharacters,
    (n) => dispatch({ id: text(n), namespace: text(n), actionType: text(n) }),
  ],
  [
    'Its attachments',
    LIMITS.attachments,
    (n) => dispatch({ attachments: names(n).map((name) => file(name)) }),
  ],
  [
    'One attachment, decoded',
    LIMITS.attachmentBytes,
    (n) => dispatch({ attachments: [file('a', n)] }),
    { far: 25 * MB },
  ],
  [
    "An attachment's id, name, file name or type",
    255,
    (n) => dispatch({ attachments: [file(text(n))] }),
  ],
  [
    'A dispatch body, apart from the room for attachments',
    4 * MB,
    bodyOfSize(DRY_RUN, notification(), { limits: { attachments: 0 } }),
    { heavy: true },
  ],
  [
    'A dispatch body, whatever attachments are allowed',
    LIMITS.dispatchBodyBytes,
    bodyOfSize(DRY_RUN, notification(), ROOMY),
    { heavy: true, far: false },
  ],
  [
    'The answer of a webhook provider',
    LIMITS.outboundAnswerBytes,
    providerAnswerOf,
    { far: 1024 * MB },
  ],
  [
    'Steps to render one payload',
    LIMITS.templateSteps,
    (n) => dispatch({ template: 'steps', payload: { size: n - 2 } }),
    { heavy: true },
  ],
  ['Characters and list items built for one payload', LIMITS.templateAllocation, building],
  ['What is written for one payload', LIMITS.templateOutputBytes, writing],
  ["An event's key", LIMITS.dedupKeyCharacters, eventKeyOf],

  ['A body with alerts', ALERT_LIMITS.requestBytes, bodyOfSize('/v1/alerts', failure())],
  [
    'Alerts in that body',
    ALERT_LIMITS.batch,
    (n) => send('/v1/alerts', { alerts: times(n, () => failure()) }),
  ],
  [
    'A body from Alertmanager',
    ALERT_LIMITS.alertmanagerBytes,
    bodyOfSize('/v1/alerts/alertmanager', { alerts: [] }),
  ],
  [
    "An alert's id, service, environment or tag",
    ALERT_LIMITS.nameCharacters,
    (n) => report({ id: text(n), service: text(n), environment: text(n), tags: [text(n)] }),
  ],
  ["An alert's tags", ALERT_LIMITS.tags, (n) => report({ tags: names(n) })],

  [
    'A body that policies read, as it is sent',
    LIMITS.gatewayBodyBytes,
    (n) => readByGateway(paddedChunks('{}', n)),
  ],
  ['That body, once decoded', LIMITS.gatewayBodyBytes, compressed, { far: 900 * MB }],
  ['Content codings of that body', 3, coded],
  ['Nesting in that body', LIMITS.nesting, (n) => readByGateway([nestedLists(n)]), { far: MB / 2 }],
  [
    'Values in that body',
    LIMITS.requestValues,
    (n) =>
      readByGateway([`[{}${',{}'.repeat(n - 2)}]`], {}, { limits: { gatewayBodyBytes: 32 * MB } }),
    { heavy: true, far: 10_000_000 },
  ],
  ["A token server's answer", 64 * KB, tokenAnswerOf, { far: 1024 * MB }],

  [
    'Open streams on a node',
    STREAM_LIMITS.open,
    (n) => streamsOf(n, (at) => `n${at % 5}`),
    { heavy: true, far: false },
  ],
  [
    'Open streams of one key',
    STREAM_LIMITS.openForOneKey,
    (n) => streamsOf(n, () => 'n0'),
    { far: false },
  ],
  ["A stream's tail", STREAM_LIMITS.tail, tailOf],
];
