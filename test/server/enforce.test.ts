import { Agent } from 'node:http';
import { expect, test } from 'vitest';
import { compileProject } from '../../src/compiler/compile-project.ts';
import { enforceHead, openConnection } from '../support/http.ts';
import { eventually } from '../support/node.ts';
import { policy, settings, writeProject } from '../support/project.ts';
import { startServer } from '../support/server.ts';

const costCap = policy('cost-cap', { when: 'cost > 1.0', message: 'Too dear' });
const limitedTo = (enforceBodyBytes) => [costCap, settings({ limits: { enforceBodyBytes } })];
const bodyOfSize = (bytes) => `{"cost":2,"input":"${'x'.repeat(bytes - 21)}"}`;

test('answers 200 for every decision, with a trace only when asked', async () => {
  const server = await startServer([costCap]);
  const blocked = await server.enforce({ cost: 2 });
  expect(blocked.status).toBe(200);
  expect(blocked.headers['content-type']).toBe('application/json; charset=utf-8');
  expect(blocked.body).toEqual({
    id: expect.any(String),
    snapshot: server.source.status().appliedSnapshotId,
    decision: 'block',
    violations: [{ policy: 'cost-cap', action: 'block', severity: 'medium', message: 'Too dear' }],
    skippedByChain: [],
    faults: [],
  });
  const explained = await server.post('/v1/enforce?explain=true', {});
  expect(explained.body).toMatchObject({ decision: 'allow', trace: [{ policy: 'cost-cap' }] });
  expect((await server.post('/v1/enforce?explain=false', {})).body.trace).toBeUndefined();
});

test('refuses unknown and wrongly typed input, naming the field', async () => {
  const server = await startServer([costCap]);
  for (const [query, body, field, cause] of [
    ['', { cots: 2 }, 'cots', /cost/],
    ['', { cost: '2' }, 'cost', /number/],
    ['', { tools: 'shell' }, 'tools', /list/],
    ['', { tools: [{ name: 'delete_file' }] }, 'tools[0]', /string/],
    ['?explian=true', {}, 'explian', /unknown query parameter.*did you mean "explain"/],
    ['?explain=1', {}, 'explain', /true or false/],
    ['?explain=true&explain=true', {}, 'explain', /only once/],
    ['?constructor=1', {}, 'constructor', /unknown/],
  ]) {
    const answer = await server.post(`/v1/enforce${query}`, body);
    expect(answer.status, field).toBe(400);
    expect(answer.body.error.code).toBe('VALIDATION_ERROR');
    expect(answer.body.error.fields[field]).toMatch(cause);
  }
});

test('refuses a body that is no JSON object', async () => {
  const server = await startServer([costCap]);
  const deep = `{"metadata":{"a":${'['.repeat(100_000)}${']'.repeat(100_000)}}}`;
  for (const [body, message] of [
    ['{"cost":', /not valid JSON/],
    ['', /missing/],
    [Buffer.from('{"input":"caf\xe9"}', 'latin1'), /not valid UTF-8/],
    ['null', /null/],
    ['[]', /list/],
    [undefined, /missing/],
    [deep, /100/],
  ]) {
    const { status, body: answer } = await server.enforce(body);
    expect([status, answer.error.message]).toEqual([400, expect.stringMatching(message)]);
  }
});

test('takes only uncompressed JSON', async () => {
  const server = await startServer([costCap]);
  for (const headers of [
    { 'content-type': 'text/plain' },
    { 'content-type': 'application/x-www-form-urlencoded' },
    { 'content-type': 'json' },
    { 'content-type': undefined },
    { 'content-encoding': 'gzip' },
  ]) {
    const { status, body } = await server.enforce({}, { headers });
    expect([status, body.error.code]).toEqual([415, 'UNSUPPORTED_MEDIA_TYPE']);
  }
  const headers = { 'content-type': 'Application/JSON; charset=UTF-8' };
  expect((await server.enforce({}, { headers })).status).toBe(200);
});

test('a byte-order mark or UTF-16 gives the same decision', async () => {
  const server = await startServer([policy('word', { when: 'input == "café 😀"' })]);
  const text = '{\r\n"input": "café 😀"}';
  for (const mark of ['', '\uFEFF']) {
    const utf16 = () => Buffer.from(mark + text, 'utf16le');
    for (const body of [Buffer.from(mark + text), utf16(), utf16().swap16()]) {
      expect(await server.decide(body)).toBe('block');
    }
  }
});

test('__proto__ and constructor in metadata are ordinary keys', async () => {
  const when = 'metadata["__proto__"].a == 1 && metadata.constructor.prototype == 2';
  const server = await startServer([policy('odd-keys', { when })]);
  const body = '{"metadata": {"__proto__": {"a": 1}, "constructor": {"prototype": 2}}}';
  expect((await server.enforce(body)).body).toMatchObject({ decision: 'block', faults: [] });
  expect((await server.enforce('{"__proto__": {"cost": 2}}')).status).toBe(400);
});

test("the body limit is the running snapshot's, to the byte", async () => {
  const server = await startServer(limitedTo(2048));
  for (const headers of [{}, { 'transfer-encoding': 'chunked' }]) {
    expect((await server.enforce(bodyOfSize(2048), { headers })).body.decision).toBe('block');
    const { status, body } = await server.enforce(bodyOfSize(2049), { headers });
    expect([status, body.error.code]).toEqual([413, 'PAYLOAD_TOO_LARGE']);
    expect(body.error.message).toMatch(/2 KB.*limits\.enforceBodyBytes/);
  }
  await server.swap(limitedTo(3_000_000));
  expect(await server.decide(bodyOfSize(3_000_000))).toBe('block');
});

test('a body is refused before it has all arrived', async () => {
  const server = await startServer(limitedTo(1024));
  for (const start of [
    enforceHead('Content-Length: 1025'),
    `${enforceHead('Transfer-Encoding: chunked')}401\r\n${'x'.repeat(1025)}\r\n`,
  ]) {
    const connection = await openConnection(server.url);
    connection.send(start);
    await eventually(connection.received).toMatch(/^HTTP\/1.1 413.*PAYLOAD_TOO_LARGE/s);
  }
});

test('a caller that is still sending gets to read the refusal', async () => {
  const server = await startServer([costCap]);
  for (const keepAlive of [true, false]) {
    const answer = await server.enforce(bodyOfSize(12_000_000), {
      agent: new Agent({ keepAlive }),
    });
    expect(answer.body.error.message).toContain('1 MB');
  }
});

test('a request keeps the snapshot that it began with, however it is cut into chunks', async () => {
  const server = await startServer([costCap]);
  const connection = await openConnection(server.url);
  connection.send(enforceHead('Transfer-Encoding: chunked', 'Expect: 100-continue'));
  await eventually(connection.received).toContain('100 Continue');
  await server.swap([policy('other', { action: 'warn' })]);
  for (const character of '{"cost": 2}') connection.send(`1\r\n${character}\r\n`);
  connection.send('0\r\n\r\n');
  await eventually(connection.received).toContain('"decision":"block"');
  expect(await server.decide({ cost: 2 })).toBe('warn');
});

test('no setting lets in a call too large for its record to be verified', async () => {
  const codesAt = async (bytes) =>
    (await compileProject(writeProject(limitedTo(bytes)))).diagnostics.map(({ code }) => code);
  expect(await codesAt(16 * 2 ** 20)).toEqual([]);
  expect(await codesAt(16 * 2 ** 20 + 1)).toEqual(['invalid-value']);
});
