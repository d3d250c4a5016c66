// What commands read from files, git, registries and nodes.

import {
  appendFileSync,
  linkSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { vi } from 'vitest';
import { createRemoteDecider } from '../../src/agents/remote-decider.ts';
import { formatCount } from '../../src/base/text.ts';
import { LIMITS } from '../../src/model/limits.ts';
import { packedBytes } from '../../src/release/git/cache-folder.ts';
import { readRecentHistory } from '../../src/release/hazards/recent-history.ts';
import { readSigningKey } from '../../src/release/keys.ts';
import { openRegistry } from '../../src/release/open-registry.ts';
import { rollBack } from '../../src/release/rollout.ts';
import { verifyChannel } from '../../src/release/verify.ts';
import { compileBase } from '../../src/review/base/compile-base.ts';
import { compareSides } from '../../src/runtime/fleet/canary/compare.ts';
import { DecisionTally } from '../../src/runtime/fleet/canary/counts.ts';
import { DEFAULT_THRESHOLDS } from '../../src/runtime/fleet/canary/thresholds.ts';
import { buildCanaryReport } from '../../src/runtime/fleet/canary/verdict.ts';
import { forEachNode } from '../../src/runtime/fleet/each-node.ts';
import { FLEET_LIMITS } from '../../src/runtime/fleet/limits.ts';
import { surveyNodes } from '../../src/runtime/fleet/status/survey.ts';
import { SecretResolver } from '../../src/runtime/outbound/secrets.ts';
import { git } from '../support/action.ts';
import { bylaw } from '../support/cli.ts';
import { auditEvent, exportText, sealChain } from '../support/evidence.ts';
import { ADMIN_TOKEN } from '../support/http.ts';
import { bareRepository, startHost } from '../support/http-registry.ts';
import { policy, scratchFolder, snapshotOf, writeFiles, writeProject } from '../support/project.ts';
import { keyPair, snapshotNamed, testRegistry } from '../support/registry.ts';
import { errorIn, runCapped, USUAL_HEAP_MB } from './capped-compiler.ts';
import { onNode, paddedChunks } from './capped-node.ts';
import {
  type LimitCase,
  MB,
  names,
  nestedLists,
  type Outcome,
  padded,
  pastIf,
  text,
  thrownBy,
} from './case.ts';
import { policyHead } from './project-cases.ts';

/** Runs the built command. One that runs out of heap has no exit status. */
async function command(args, what, heapMb = USUAL_HEAP_MB): Promise<Outcome> {
  const env = { NODE_OPTIONS: `--max-old-space-size=${heapMb}` };
  const { status, stdout, stderr } = await bylaw(args, { env });
  if (status === null) throw new Error(`bylaw ${args[0]} was killed: ${stderr}`);
  return status === 0 ? undefined : { what, message: (stderr + stdout).slice(0, 2000) };
}

function fileWith(content) {
  return join(writeFiles({ file: content }), 'file');
}

export const evaluate = (requests) =>
  command(
    ['eval', writeProject([policy('a')]), '--request', fileWith(requests)],
    'PAYLOAD_TOO_LARGE',
  );

function committed(folder) {
  for (const args of [
    ['init', '-b', 'main'],
    ['add', '.'],
    ['commit', '-m', 'First'],
  ])
    git(folder, ...args);
  return folder;
}

function baseOf(bytes) {
  const folder = writeFiles({
    'policies/0.yaml': '#'.repeat(8 * MB),
    'policies/rest.yaml': '#'.repeat(bytes % (8 * MB)),
  });
  for (const name of names(Math.floor(bytes / (8 * MB)) - 1)) {
    linkSync(join(folder, 'policies/0.yaml'), join(folder, `policies/${name}.yaml`));
  }
  return thrownBy(() => compileBase(committed(folder), 'main'));
}

async function linksOf(count) {
  const folder = writeFiles({ 'policies/.keep': '', [`n${count - 1}`]: policyHead() });
  symlinkSync('../n0', join(folder, 'policies/a.yaml'));
  for (let at = 1; at < count; at++) symlinkSync(`n${at}`, join(folder, `n${at - 1}`));
  return errorIn((await compileBase(committed(folder), 'main')).brokenBase?.errors ?? []);
}

const secretOf = (bytes) =>
  thrownBy(() => new SecretResolver({ BYLAW_SECRET_A: text(bytes) }).resolve({ secret: 'A' }));

/** An export of one record, which `change` may lay out anew. */
async function verifyRecord(payload, change = (line) => line, heapMb = USUAL_HEAP_MB) {
  const records = sealChain('node', 1, [], (n) => auditEvent(n, { payload }));
  const lines = (await exportText(records, { format: 'jsonl' })).split('\n');
  const laidOut = lines.map((line) => (line.includes('"call-1"') ? change(line) : line));
  return command(
    ['audit', 'verify', fileWith(laidOut.join('\n'))],
    'bylaw audit verify fails',
    heapMb,
  );
}

function recordOfValues(count) {
  const countIn = (value) =>
    1 +
    Object.values(typeof value === 'object' ? (value ?? {}) : {}).reduce(
      (sum, one) => sum + countIn(one),
      0,
    );
  const around = countIn(sealChain('node', 1, [], (n) => auditEvent(n, { payload: { a: [] } }))[0]);
  return verifyRecord({ a: Array(count - around).fill(0) }, undefined, 768);
}

/** Of 256 policies, whose messages make up the size. */
async function snapshotOfSize(bytes) {
  const { content } = await snapshotOf(names(256).map((name) => policy(name, { message: '@' })));
  const [first, ...parts] = JSON.stringify(content).split('@');
  const file = fileWith(first);
  const room = bytes - first.length - parts.join('').length;
  for (const [at, part] of parts.entries()) {
    appendFileSync(file, text(Math.floor(room / 256) + (at ? 0 : room % 256)) + part);
  }
  return errorIn(await runCapped('load', file, 512));
}

async function releaseAfter(change) {
  const site = await testRegistry();
  await site.publish(await snapshotNamed('a'));
  for (const file of [site.channelFile(), site.historyFile(1)]) {
    writeFileSync(file, change(JSON.parse(readFileSync(file, 'utf8'))));
  }
  const { problems } = await verifyChannel(site.registry, [site.key], 'production');
  return problems[0] && { what: 'the release is refused', message: JSON.stringify(problems[0]) };
}

const signedTimes = (count) =>
  releaseAfter((release) =>
    JSON.stringify({ ...release, signatures: Array(count).fill(release.signatures[0]) }),
  );

async function reasonOf(length) {
  const [site, snapshot] = [await testRegistry(), await snapshotNamed('a')];
  return thrownBy(() => site.publish(snapshot, { justification: text(length) }));
}

async function keyFileOf(bytes) {
  const { keyFile } = await keyPair();
  writeFileSync(keyFile, readFileSync(keyFile, 'utf8').padEnd(bytes, '\n'));
  return thrownBy(() => readSigningKey(keyFile));
}

async function redirectsOf(count) {
  let left = count;
  const { url } = await startHost((_, response) =>
    left-- > 0 ? response.writeHead(302, { location: '/again' }).end() : response.end('{}'),
  );
  return thrownBy(() => openRegistry(url).read('channels/production.json', 100));
}

async function historyOf(count) {
  const { url } = await startHost((request, response) => {
    const isHeld = Number(/(\d+)\.json$/.exec(request.url)?.[1]) <= count;
    response.writeHead(isHeld ? 200 : 404).end('{}');
  });
  return thrownBy(() => openRegistry(url).sequences('production'));
}

/** In place of a gigabyte to fetch, the bound is lowered to the size of a small branch. */
async function gitCacheOf(bytes) {
  const [site, { address }] = [await testRegistry(), bareRepository()];
  await site.publish(await snapshotNamed('a'), { registry: openRegistry(address) });
  const read = (cacheBytes) =>
    openRegistry(address, { cacheBytes }).read('channels/production.json', MB);
  const caches = scratchFolder();
  vi.stubEnv('TMPDIR', caches);
  await read(undefined);
  const fetched = await packedBytes(join(caches, readdirSync(caches)[0]));
  vi.unstubAllEnvs();
  const outcome = await thrownBy(() => read(fetched + LIMITS.gitCacheBytes - bytes));
  return outcome && { what: outcome.what };
}

async function nodesAtOnce(count) {
  let [underWay, most] = [0, 0];
  await forEachNode(names(count), async () => {
    most = Math.max(most, ++underWay);
    await setImmediate();
    underWay--;
  });
  return pastIf(most < count, 'the rest wait');
}

async function fleetAnswerOf(bytes) {
  const page = await onNode(async (node) => JSON.stringify((await node.get('/v1/fleet')).body));
  const { url } = await startHost((_, response) =>
    Readable.from(paddedChunks(page, bytes)).pipe(response),
  );
  const [missed] = (await surveyNodes([url], ADMIN_TOKEN)).unanswered;
  return missed && { what: 'the node is unreachable', message: missed.reason };
}

async function decisionOf(bytes) {
  const decision = JSON.stringify({ decision: 'allow', violations: [], faults: [] });
  const { url } = await startHost((_, response) =>
    Readable.from(paddedChunks(decision, bytes)).pipe(response),
  );
  return thrownBy(() => createRemoteDecider(url, ADMIN_TOKEN, {}).decide({}));
}

async function searchedReleasesOf(count) {
  const { publish, registry, historyFile } = await testRegistry();
  await publish(await snapshotNamed('a'));
  for (let sequence = 2; sequence <= count; sequence++) {
    linkSync(historyFile(1), historyFile(sequence));
  }
  const head = { sequence: count, bytes: readFileSync(historyFile(1)) };
  const history = await readRecentHistory(head, { registry, channel: 'production' });
  return pastIf(history.length < count, 'older ones are not checked');
}

async function returningDocumentsOf(count) {
  const site = await testRegistry();
  const bad = await snapshotOf(['a', ...names(count)].map((name) => policy(name)));
  await site.publish(await snapshotNamed('a'));
  await site.publish(bad);
  const provenance = { commit: null, dirty: false, actor: null };
  await rollBack({ ...site, channel: 'production', provenance });
  const { message } = await thrownBy(() => site.publish(bad, { strict: true }));
  return pastIf(message.endsWith(` and ${formatCount(count - 20)} more`), 'the rest are counted');
}

function countedPoliciesOf(count) {
  const tally = new DecisionTally();
  for (const name of names(count)) tally.of(name).blocks++;
  const { policies } = tally.toJSON();
  return pastIf(policies.at(-1).policy === '(other)', 'the rest count as (other)');
}

function reportedPoliciesOf(count) {
  const policies = names(count).map((policy) => ({ policy, blocks: 100, faults: 0 }));
  const stable = { decisions: 100, blocks: 0, faults: 0, policies: [] };
  const canary = { ...stable, blocks: 100, policies };
  const report = compareSides({ canary, stable }, DEFAULT_THRESHOLDS);
  return pastIf(report.policies.length < count, 'the smallest rises are left out');
}

/** Two of the reasons are that neither side has a node. */
function reasonsOf(count) {
  const unanswered = names(count - 2).map((url) => ({ url, reason: 'it is down' }));
  const evidence = {
    release: { snapshotId: 'stable', canary: { snapshotId: 'canary', percent: 10 } },
    survey: { nodes: [], unanswered },
    counts: { databases: [], unanswered: [] },
    projectSnapshotId: null,
  };
  const { reasons } = buildCanaryReport(evidence, DEFAULT_THRESHOLDS);
  return pastIf(reasons.length < count, 'the rest are left out');
}

export const COMMAND_CASES: LimitCase[] = [
  [
    'The documents at the git ref that bylaw diff reads',
    LIMITS.projectBytes,
    baseOf,
    { heavy: true, far: false },
  ],
  ['Symbolic links on one path at that ref', 40, linksOf, { heavy: true, far: 400 }],
  [
    'One JSON list or line that bylaw eval reads',
    LIMITS.fileBytes,
    (n) => evaluate(`[${padded({}, n - 2)}]\r\n`),
    { heavy: true, far: 100 * MB },
  ],
  ['A secret', LIMITS.secretBytes, secretOf],

  [
    'One record of an export, or its checkpoints',
    LIMITS.exportValueBytes,
    (n) => verifyRecord({}, (line) => `${line.slice(0, -1).padEnd(n - 1)}}`),
    { heavy: true, far: 128 * MB },
  ],
  [
    'Nesting in that record',
    LIMITS.exportNesting,
    (n) => verifyRecord({ a: JSON.parse(nestedLists(n - 2)) }),
    { heavy: true, far: 1000 },
  ],
  ['Values in that record', LIMITS.exportValues, recordOfValues, { heavy: true, far: false }],

  ['A snapshot', LIMITS.snapshotBytes, snapshotOfSize, { heavy: true, far: false }],
  ['A release file', LIMITS.releaseBytes, (n) => releaseAfter((release) => padded(release, n))],
  ['Signatures on a release', 16, signedTimes],
  ["A release's --reason", LIMITS.justificationCharacters, reasonOf],
  ['A key file', LIMITS.keyFileBytes, keyFileOf],
  ['Redirects of a registry', 5, redirectsOf],
  [
    'The history that is walked on a static host',
    LIMITS.walkedReleases,
    historyOf,
    { heavy: true, far: false },
  ],
  ['The cache of a git registry', LIMITS.gitCacheBytes, gitCacheOf, { heavy: true, far: false }],
  ['Releases that publish searches for a rollback', 100, searchedReleasesOf],
  ['Documents that publish names for one rollback', 20, returningDocumentsOf],
  [
    'Policies that a node counts by name during a canary',
    FLEET_LIMITS.countedPolicies,
    countedPoliciesOf,
  ],
  ['Policies in the report of fleet canary', 20, reportedPoliciesOf],
  ['Reasons in that report', 20, reasonsOf],
  ['Nodes that fleet status asks at once', FLEET_LIMITS.concurrency, nodesAtOnce],
  [
    "A node's answer to bylaw mcp or bylaw hook",
    LIMITS.agentAnswerBytes,
    decisionOf,
    { heavy: true, far: 1024 * MB },
  ],
  ["A node's answer to fleet status", FLEET_LIMITS.answerBytes, fleetAnswerOf],
];
