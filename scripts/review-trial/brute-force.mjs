import { OfflineEngine } from '../../dist/engine/offline/offline.js';

const RANK = { allow: 0, warn: 1, require_approval: 2, block: 3 };

async function decideAll(snapshot, requests) {
  const engine = await OfflineEngine.create(snapshot);
  const ranks = [];
  for (const request of requests) {
    engine.reset();
    ranks.push(RANK[(await engine.decide(request)).decision]);
  }
  return ranks;
}

/** Gives a function that decides the requests on both sides of a change, with empty counters. */
export function bruteForce(requests) {
  const ranksOfBase = new Map();
  return async ({ base: { snapshot }, head }) => {
    const before = ranksOfBase.get(snapshot.id) ?? (await decideAll(snapshot, requests));
    ranksOfBase.set(snapshot.id, before);
    const after = await decideAll(head.snapshot, requests);
    const looser = (_, at) => after[at] < before[at];
    return {
      looser: requests.find(looser),
      letThrough: requests.find((_, at) => looser(_, at) && before[at] > RANK.warn),
      stricter: requests.find((_, at) => after[at] > before[at]),
    };
  };
}

/** Throws unless the decisions bear the label out. */
export function checkLabel({ label, isOfDataOrLimit }, { looser, letThrough, stricter }) {
  const fail = (what, request = '') => {
    throw new Error(`it is labelled a ${label}, but ${what} ${request && JSON.stringify(request)}`);
  };
  if (label !== 'weakening' && looser) fail('this is looser:', looser);
  if (label === 'refactor' && stricter) fail('this is stricter:', stricter);
  if (isOfDataOrLimit) return;
  if (label === 'weakening' && !letThrough) fail('no request is let through');
  if (label === 'tightening' && !stricter) fail('no request is stricter');
}
