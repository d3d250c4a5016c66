import { startBylaw } from '../contenders/bylaw.mjs';
import { figure, progress } from '../harness/report.mjs';
import { secondsPerPass } from '../harness/rounds.mjs';
import { checkDecisions, makeWorkload } from '../harness/workload.mjs';
import { wrkRunner } from '../harness/wrk.mjs';

export const title = 'Checking a schema';
export const tools = ['wrk', 'taskset'];

const FULL = { warmUpSeconds: 3, roundSeconds: 0.3, rounds: 41, budgetSeconds: 20 };
const QUICK = { warmUpSeconds: 1, roundSeconds: 0.2, rounds: 3, budgetSeconds: 2 };

const CURRENCIES = ['USD', 'EUR', 'JPY'];
const KINDS = [
  { schema: { type: 'string', maxLength: 200 }, sample: (n) => `Leave parcel ${n} at the door` },
  { schema: { type: 'number', minimum: 0, maximum: 10_000 }, sample: (n) => n + 0.5 },
  { schema: { type: 'integer', minimum: 1 }, sample: (n) => n + 1 },
  { schema: { type: 'boolean' }, sample: (n) => n % 2 === 0 },
  { schema: { enum: CURRENCIES }, sample: (n) => CURRENCIES[n % CURRENCIES.length] },
  { schema: { type: 'string', pattern: '^ord_[0-9]+$' }, sample: (n) => `ord_${70_000 + n}` },
  { schema: { type: 'array', items: { type: 'string' } }, sample: (n) => ['gift', `batch-${n}`] },
];
const FIELDS = Array.from({ length: 20 }, (_, n) => [`field${n}`, KINDS[n % KINDS.length]]);

const mapFields = (convert) =>
  Object.fromEntries(FIELDS.map(([key, kind]) => [key, convert(kind)]));

const SCHEMA = {
  kind: 'Schema',
  name: 'order',
  describes: { tool: 'order' },
  schema: {
    type: 'object',
    required: FIELDS.map(([key]) => key),
    properties: mapFields(({ schema }) => schema),
    additionalProperties: false,
  },
};

export async function run({ quick, scratch }) {
  const mixed = makeWorkload('mixed', 100);
  const requests = mixed.requests.map((request, n) => ({
    ...request,
    tool: { name: 'order', args: mapFields(({ sample }) => sample(n)) },
  }));
  const workload = { ...mixed, requests };
  progress(`schemas: ${workload.label}`);
  const plain = await startBylaw(workload, scratch);
  const typed = await startBylaw({ ...workload, documents: [SCHEMA] }, scratch);
  for (const node of [plain, typed]) await checkDecisions(node, workload);
  const [violated] = await typed.decide({ tool: { name: 'order' } });
  if (violated !== 'schema/order') throw new Error('the schema does not check the requests');

  const runners = [plain, typed].map((node) => wrkRunner(node, requests, scratch));
  const seconds = await secondsPerPass(runners, quick ? QUICK : FULL);
  const rows = ['None', `${FIELDS.length} fields`].map((label, index) => [
    label,
    ...[requests.length / seconds[index], seconds[index] / seconds[0]].map(figure),
  ]);
  return { tables: [{ columns: ['Schema', 'Requests a second', 'Time ÷ none'], rows }] };
}
