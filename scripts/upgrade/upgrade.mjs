import { Cluster, NODE_IDS } from '../../soak/cluster.mjs';
import { Database } from '../../soak/database.mjs';
import { drain } from '../../soak/drain.mjs';
import { observe } from '../../soak/observe.mjs';
import { STEPS, sharesFor } from '../../soak/project.mjs';
import { Registry } from '../../soak/registry.mjs';
import { Services } from '../../soak/services.mjs';
import { StreamReader } from '../../soak/stream-reader.mjs';
import { Traffic } from '../../soak/traffic.mjs';
import { PATIENCE_MS, pause, waitFor } from '../../soak/waiting.mjs';
import { delayMessage, leaveWork, readEverything } from './acts.mjs';
import { useFirstPrograms } from './first-programs.mjs';
import { GROUP_MINUTES, lastingDocuments, NEW_DOCUMENT } from './project.mjs';
import { createFreshSchema, readSchemas } from './schema.mjs';

/** The traffic ends with the last replacement. `seconds` only sizes the project. */
const SETTINGS = { seconds: 180, rate: 4, seed: 1 };
/** Each mix of old and new nodes gets at least this much traffic. */
const MIX_MS = 8000;

const lifeOf = (cluster, id) => cluster.serving.find((life) => life.id === id);

async function replace({ cluster }, id) {
  console.log(`Replacing ${id}`);
  await cluster.stop(id, 'SIGTERM');
  await cluster.start(id);
}

/** Each release ends work that the other began, while both serve. */
async function crossWork({ traffic }, { older, newer }) {
  const [endOld, endNew] = await Promise.all([
    leaveWork(traffic, older, `${older.id}-to-${newer.id}`),
    leaveWork(traffic, newer, `${newer.id}-to-${older.id}`),
  ]);
  await readEverything(traffic);
  await Promise.all([endOld(newer), endNew(older), pause(MIX_MS)]);
}

/** Publishes, against the manual's advice, what the last old node cannot read. */
async function publishTooEarly({ stage, cluster, registry, traffic, documents }, { older, newer }) {
  console.log('Publishing a snapshot in a new format');
  documents.push(NEW_DOCUMENT);
  await registry.publish();
  const { snapshotId } = registry.releases.at(-1);
  const statusOf = (life) => stage.call(life, '/v1/node');
  await waitFor(async () => (await statusOf(newer)).appliedSnapshotId === snapshotId, 300);
  await waitFor(async () => (await statusOf(older)).lastSyncError, 300);
  await delayMessage(traffic, { older, newer });
  await traffic.playInCalm();
  await readEverything(traffic);
  const { items } = await stage.call(newer, '/v1/fleet');
  return {
    node: await statusOf(older),
    asSeenByNewer: items.find(({ id }) => id === older.id),
    isReady: (await cluster.fetch(older, '/readyz')).ok,
    decision: await stage.call(older, '/v1/enforce', { tools: ['shell'] }),
  };
}

async function replaceAll(parts) {
  const { cluster, traffic } = parts;
  const [a, b, c] = NODE_IDS;
  const older = lifeOf(cluster, c);
  // Also uses up one key of each limit.
  await traffic.playInCalm();
  const endOldWork = await leaveWork(traffic, older, 'before');
  traffic.start(SETTINGS);
  await pause(MIX_MS);
  for (const id of [a, b]) {
    await replace(parts, id);
    await crossWork(parts, { older, newer: lifeOf(cluster, id) });
  }
  const refusal = await publishTooEarly(parts, { older, newer: lifeOf(cluster, a) });
  await replace(parts, c);
  await pause(MIX_MS);
  await traffic.stop();
  await endOldWork(lifeOf(cluster, c));
  await traffic.playInCalm();
  return refusal;
}

/** Resolves to evidence of the soak's shape, with some more. */
export async function upgrade(stage, first) {
  stage.patienceMs = PATIENCE_MS;
  const shares = sharesFor(SETTINGS);
  const database = new Database();
  const [services, down] = [await Services.start(stage), await Services.start(stage)];
  Object.assign(down, { fault: 'status 500', received: services.received });
  const documents = lastingDocuments(down.url, STEPS);
  const project = { servicesUrl: services.url, shares, more: documents };
  const registry = await Registry.start(stage, project);
  const cluster = new Cluster(stage, { database, registry });
  const stream = new StreamReader(cluster);
  const traffic = new Traffic(cluster, { shares, seed: SETTINGS.seed });
  const parts = { stage, first, database, services, registry, cluster, stream, traffic, documents };
  try {
    console.log('Starting three nodes of the first release');
    const current = stage.cli;
    stage.cli = first.cli;
    await Promise.all([database.create(), registry.publish()]);
    await cluster.startAll();
    await stream.start();
    stage.cli = current;

    const refusal = await replaceAll(parts);
    console.log("Using the first release's client, alert logger and starter project");
    const freshDatabaseUrl = await createFreshSchema(database);
    const programs = await useFirstPrograms({ ...parts, freshDatabaseUrl });

    console.log('Letting the work that waits finish');
    const healedAt = Date.now();
    down.fault = undefined;
    await waitFor(() => services.received.some(({ body }) => Date.parse(body.tick) > healedAt));
    cluster.skip(GROUP_MINUTES * 60_000);
    const jobsLeft = await drain(parts, { healedAt, skipWaits: false });
    const schemas = await readSchemas(database);
    const ledger = { faults: [], calls: traffic.calls, releases: registry.releases };
    const found = { refusal, programs, schemas, jobsLeft };
    return { settings: SETTINGS, healedAt, ...ledger, ...found, ...(await observe(parts)) };
  } finally {
    traffic.abort();
    stream.stop();
    await database.remove();
  }
}
