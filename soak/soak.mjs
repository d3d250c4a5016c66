import { Cluster } from './cluster.mjs';
import { Database } from './database.mjs';
import { drain } from './drain.mjs';
import { planFaults, strikeAll } from './faults.mjs';
import { observe } from './observe.mjs';
import { sharesFor } from './project.mjs';
import { Registry } from './registry.mjs';
import { Services } from './services.mjs';
import { StreamReader } from './stream-reader.mjs';
import { Traffic } from './traffic.mjs';
import { PATIENCE_MS } from './waiting.mjs';

/** Resolves to the evidence: the ledger of what was asked and answered, and what was then observed. */
export async function soak(stage, settings) {
  stage.patienceMs = PATIENCE_MS;
  const shares = sharesFor(settings);
  const database = new Database();
  const services = await Services.start(stage);
  const registry = await Registry.start(stage, { servicesUrl: services.url, shares });
  const cluster = new Cluster(stage, { database, registry });
  const stream = new StreamReader(cluster);
  const traffic = new Traffic(cluster, { shares, seed: settings.seed });
  const parts = { stage, database, services, registry, cluster, stream, traffic };
  try {
    await Promise.all([database.create(), registry.publish()]);
    await cluster.startAll();
    await stream.start();

    const startedAt = Date.now();
    traffic.start(settings);
    const faults = await strikeAll(planFaults(settings), parts, settings.seconds);
    await traffic.stop();
    const healedAt = Date.now();

    console.log('Everything is healed. Playing each act once more, and letting the queues drain');
    await traffic.playInCalm();
    const jobsLeft = await drain(parts, { healedAt, skipWaits: settings.skipWaits });
    const times = { startedAt, healedAt, drainedAt: Date.now() };
    const observed = await observe(parts);
    const ledger = { faults, calls: traffic.calls, releases: registry.releases };
    return { settings, ...times, ...ledger, jobsLeft, ...observed };
  } finally {
    traffic.abort();
    stream.stop();
    await database.remove();
  }
}
