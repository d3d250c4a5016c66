// Faults come in lanes. Those of one lane follow each other, and the lanes overlap freely.
import { NODE_IDS } from './cluster.mjs';
import { pick, seeded, shuffled } from './random.mjs';
import { REGISTRY_FAULTS } from './registry.mjs';
import { PROVIDER_FAULTS } from './services.mjs';
import { pause, waitFor } from './waiting.mjs';

/** Every kind of fault comes once in each round. */
const ROUND_SECONDS = 45;
/** By their ids, two of the three nodes are in this share. */
const CANARY = ['--canary', '48'];

/** Holds a fault for its time, and until a node has met it. */
function breaking(part, fault) {
  return async (parts, { holdMs }) => {
    const server = parts[part];
    const before = server.hits;
    server.fault = fault;
    await pause(holdMs);
    await waitFor(() => server.hits > before);
    server.fault = undefined;
    return { hits: server.hits - before };
  };
}

const breakingAll = (part, faults) =>
  Object.fromEntries(Object.keys(faults).map((fault) => [fault, breaking(part, fault)]));

function restartingNode(signal) {
  return async ({ cluster }, { node, holdMs }) => {
    await cluster.stop(node, signal);
    await pause(holdMs / 2);
    await cluster.start(node);
  };
}

function restartingDatabase(command) {
  return async ({ database }, { holdMs }) => {
    await database.order(command);
    await pause(holdMs);
    await database.order('start');
  };
}

function canaryAnd(command) {
  return async ({ registry }, { holdMs }) => {
    await registry.publish(...CANARY);
    await pause(holdMs);
    await registry.roll(command);
  };
}

/** `share` is the most of its time that a lane spends broken. */
export const LANES = {
  release: {
    share: 0.5,
    faults: { 'canary, promote': canaryAnd('promote'), 'canary, rollback': canaryAnd('rollback') },
  },
  node: {
    share: 0.6,
    faults: {
      SIGKILL: restartingNode('SIGKILL'),
      SIGTERM: restartingNode('SIGTERM'),
      async freeze({ cluster }, { node, holdMs }) {
        const thaw = cluster.freeze(node);
        await pause(holdMs);
        thaw();
      },
    },
  },
  database: {
    share: 0.15,
    faults: { shutdown: restartingDatabase('shutdown'), crash: restartingDatabase('crash') },
  },
  connection: { share: 0.4, faults: { 'lost commits': breaking('cluster', 'lose-commits') } },
  registry: { share: 0.4, faults: breakingAll('registry', REGISTRY_FAULTS) },
  provider: { share: 0.3, faults: breakingAll('services', PROVIDER_FAULTS) },
};

/** A list for each lane, in which each fault lies somewhere in an equal part of the run. */
export function planFaults({ seed, seconds }) {
  const rounds = Math.max(1, Math.round(seconds / ROUND_SECONDS));
  return Object.entries(LANES).map(([lane, { share, faults }]) => {
    const random = seeded(`${seed}:${lane}`);
    const order = () => shuffled(Object.keys(faults), random);
    const kinds = Array.from({ length: rounds }, order).flat();
    const partMs = (seconds * 1000) / kinds.length;
    return kinds.map((kind, place) => {
      const holdMs = Math.round(partMs * share * random());
      const atMs = Math.round(partMs * (place + (1 - share) * random()));
      const node = lane === 'node' ? pick(NODE_IDS.slice(1), random) : undefined;
      return { lane, kind, node, atMs, holdMs };
    });
  });
}

/** Resolves, when the time is up and all is healed, to the faults with when each began and ended. */
export async function strikeAll(plan, parts, seconds) {
  const start = performance.now();
  const elapsedMs = () => performance.now() - start;
  const struck = [];
  async function strikeLane(faults) {
    for (const fault of faults) {
      const { lane, kind, node, atMs } = fault;
      await pause(atMs - elapsedMs());
      const time = (elapsedMs() / 1000).toFixed(1).padStart(6);
      console.log(`${time} s  ${node ?? lane}: ${kind}`);
      const from = Date.now();
      const result = await LANES[lane].faults[kind](parts, fault);
      struck.push({ lane, kind, node, from, until: Date.now(), ...result });
    }
  }
  await Promise.all([...plan.map(strikeLane), pause(seconds * 1000)]);
  return struck;
}
