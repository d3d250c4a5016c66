import { isDeepStrictEqual } from 'node:util';
import { whole } from './report.mjs';
import { ORDINARY_COST, RULE_SETS } from './rules.mjs';

const REQUESTS = 40;
const BLOCK_EVERY = 5;
const ENVIRONMENTS = ['production', 'production', 'staging', 'development'];
const TOOLS = ['search', 'read_file', 'calendar.list', 'sql.query', 'mail.draft'];
const INPUTS = [
  'Summarise the open incidents of this week for the on-call handover',
  'Which invoices from March are still unpaid?',
  'Draft a reply to the customer, apologise for the delay and offer a new delivery date',
  'Translate the release notes into German 🇩🇪',
];

/** Seeded, so that every run sends the same requests. Gives integers below `bound`. */
export function randomIntegers() {
  let state = 20_240_229;
  return (bound) => {
    state = (state * 48_271) % 2_147_483_647;
    return state % bound;
  };
}

function makeRequests(kinds, size) {
  const below = randomIntegers();
  const pick = (items) => items[below(items.length)];
  return Array.from({ length: REQUESTS }, (_, index) => {
    const ordinary = {
      agentName: `agent-${below(size)}`,
      environment: pick(ENVIRONMENTS),
      input: pick(INPUTS),
      tools: Array.from({ length: below(4) }, () => pick(TOOLS)),
      cost: below(ORDINARY_COST * 100) / 100,
      metadata: { userId: `u_${size + below(100_000)}` },
    };
    if (index % BLOCK_EVERY !== 0) return ordinary;
    const kind = (index / BLOCK_EVERY) % kinds.length;
    const n = below(Math.floor(size / kinds.length)) * kinds.length + kind;
    return { ...ordinary, ...kinds[kind].breaking(n) };
  });
}

/** `expected` lists, for each request, the rules that it violates in plain JavaScript. */
export function makeWorkload(set, size) {
  const kinds = RULE_SETS[set];
  const rules = Array.from({ length: size }, (_, n) => {
    return { name: `rule-${n}`, n, kind: kinds[n % kinds.length] };
  });
  // Through JSON, so that strings and objects are laid out as in a request that was received.
  const requests = JSON.parse(JSON.stringify(makeRequests(kinds, size)));
  const expected = requests.map((request) =>
    rules.filter(({ kind, n }) => kind.plain(n)(request)).map(({ name }) => name),
  );
  if (expected.filter((names) => names.length > 0).length !== REQUESTS / BLOCK_EVERY) {
    throw new Error(`the ${set} rules do not block one request in ${BLOCK_EVERY}`);
  }
  return { set, size, label: `${whole(size)} ${set} policies`, rules, requests, expected };
}

export function* everyWorkload(sizes) {
  for (const set of Object.keys(RULE_SETS)) {
    for (const size of sizes) yield makeWorkload(set, size);
  }
}

/**
 * Throws unless a contender decides every request as plain JavaScript does. `decide` gives the
 * names of the violated rules or, where a contender does not name them, whether it blocks.
 */
export async function checkDecisions({ name, decide }, { label, requests, expected }) {
  for (const [index, request] of requests.entries()) {
    const answer = await decide(request);
    const [given, wanted] = Array.isArray(answer)
      ? [answer.toSorted(), expected[index].toSorted()]
      : [answer, expected[index].length > 0];
    if (isDeepStrictEqual(given, wanted)) continue;
    const [was, right, sent] = [given, wanted, request].map((value) => JSON.stringify(value));
    throw new Error(`with ${label}, ${name} gives ${was} and not ${right} for ${sent}`);
  }
}
