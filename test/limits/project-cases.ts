import { randomUUID } from 'node:crypto';
import { truncateSync } from 'node:fs';
import { join } from 'node:path';
import { LIMITS } from '../../src/model/limits.ts';
import { apiVersion, orders } from '../support/catalog.ts';
import { provider, rule } from '../support/delivery.ts';
import { document } from '../support/dispatch.ts';
import { apiKey } from '../support/keys.ts';
import { chain, moderating } from '../support/moderation.ts';
import {
  exception,
  policy,
  policyTest,
  requestSchema,
  settings,
  variable,
  writeFiles,
} from '../support/project.ts';
import { httpValidator, llmValidator } from '../support/validators.ts';
import { step, workflow } from '../support/workflows.ts';
import { compile, compileYaml, diagnosticsOf, errorIn, runCapped } from './capped-compiler.ts';
import { agreed, type LimitCase, MB, names, pastIf, text, times } from './case.ts';

/** Twenty tokens. */
export const policyHead = (name = 'a') =>
  `apiVersion: bylaw/v1\nkind: Policy\nname: ${name}\naction: block\n`;

/** A Test with the list `items`, which no schema looks into. */
export const holding = (items, name = 'a') =>
  `{apiVersion: bylaw/v1, kind: Test, name: ${name}, cases: [{name: a, expect: {decision: allow}, request: {metadata: {a: [${items}]}}}]}\n`;
const VALUES_AROUND_ITEMS = 12;

const URL = 'https://judge.example.com';
const HOOK = provider('hook');

const checking = (check) => compile(policy('a', { check }));
const pii = (fields) => checking({ type: 'pii', ...fields });
const judge = (fields) => compile(llmValidator('a', URL, fields));
const withRules = (rules) => judge({ ruleGroups: [{ name: 'a', rules }] });
const grouping = (fields) => compile(rule('a', { type: 'group', by: ['"a"'], ...fields }));
const redacting = (redact) => compile(settings({ audit: { redact: { fields: [], ...redact } } }));
const alerting = (fields) =>
  compile(HOOK, settings({ alerts: { providers: ['hook'], ...fields } }));
const version = (fields) => compile(orders(apiVersion('v1', fields)));
const entries = (count, value) => Object.fromEntries(names(count).map((name) => [name, value]));

function schedule(name) {
  const action = { namespace: 'a', tenant: 'a', provider: 'hook', actionType: 'a' };
  return document('Schedule', name, { cron: '0 9 * * *', action });
}

async function fileOf(bytes) {
  const project = writeFiles({ 'policies/a.yaml': `${policyHead()}#`.padEnd(10 * MB, '.') });
  truncateSync(join(project, 'policies/a.yaml'), bytes);
  return errorIn(await runCapped('compile', project));
}

/** An alias of a scalar adds its length and 4. */
function aliasesOf(bytes) {
  const whole = times(Math.floor(bytes / MB) - 1, () => '*a');
  const anchors = `&a ${text(MB - 4)}, &b ${text(bytes - whole.length * MB - 4)}`;
  return compileYaml(holding([anchors, ...whole, '*b']));
}

async function projectOfFiles(texts, heapMb) {
  const files = Object.fromEntries(texts.map((one, at) => [`policies/${at}.yaml`, one]));
  return errorIn(await runCapped('compile', writeFiles(files), heapMb));
}

/** Files of 8 MB that are nearly all one message, and one with the rest. */
async function projectOfBytes(bytes) {
  const project = writeFiles({ 'policies/rest.yaml': '#'.repeat(bytes % (8 * MB)) });
  for (const name of names(Math.floor(bytes / (8 * MB)))) {
    const content = `${policyHead(name)}message: ${text(8 * MB - 1000)}\n#`;
    writeFiles({ [`policies/${name}.yaml`]: content.padEnd(8 * MB) }, project);
  }
  return errorIn(await runCapped('compile', project, 1024));
}

/** Files of a million values, nearly all from aliases, and one with the rest. */
function projectOfValues(count) {
  const file = (values, at) => {
    const [items, thousand] = [values - VALUES_AROUND_ITEMS, `&a [${'0,'.repeat(999)}]`];
    const aliases = '*a,'.repeat(Math.floor(items / 1000) - 1);
    return holding(`${thousand}, ${aliases}${'0,'.repeat(items % 1000)}`, `n${at}`);
  };
  const sizes = times(Math.floor(count / 1e6), (at) => (at ? 1e6 : 1e6 + (count % 1e6)));
  return projectOfFiles(sizes.map(file), 256);
}

function projectOfDocuments(count) {
  const one = (at) => `${policyHead(`n${at}`)}when: agentId == "n${at}"\n---\n`;
  const file = (first) => times(Math.min(10_000, count - first), (at) => one(first + at)).join('');
  return projectOfFiles(
    times(Math.ceil(count / 10_000), (at) => file(at * 10_000)),
    768,
  );
}

async function errorsOf(count) {
  const diagnostics = await diagnosticsOf('0\n---\n'.repeat(count));
  return diagnostics.length > LIMITS.diagnostics ? errorIn(diagnostics.slice(-1)) : undefined;
}

async function warningsOf(count) {
  const diagnostics = await diagnosticsOf(holding('\n a #1\n ,'.repeat(count)));
  return errorIn(diagnostics) ?? pastIf(diagnostics.length < count, 'left out');
}

function prerequisitesOf(count) {
  const earlier = names(count).map((name) => policy(name, { action: 'warn', evaluationOrder: 1 }));
  return compile(policy('a', { prerequisites: names(count) }), ...earlier);
}

function chainOf(count) {
  const policies = names(count).map((name) => moderating(name, { action: 'warn' }));
  return compile(chain('a', names(count)), ...policies.slice(0, 200));
}

function stepsOf(count) {
  const inner = workflow(
    'inner',
    names(50).map((name) => step(name)),
  );
  const own = names(count - 51).map((name) => step(name));
  return compile(HOOK, inner, workflow('a', [{ name: 'call', workflow: 'inner' }, ...own]));
}

function branchesOf(count) {
  const branches = times(count, (at) => ({ when: `origin.tenant == "${at}"`, goto: 'end' }));
  return compile(HOOK, workflow('a', [step('a', { branches })]));
}

function repeating(repeat) {
  const steps = [{ repeat, request: {}, expect: { decision: 'allow' } }];
  return compile(policyTest('a', [{ name: 'a', steps }]));
}

function mailTo(count) {
  const to = names(count).map((name) => `${name}@example.com`);
  const smtp = { host: 'smtp.example.com' };
  return compile(provider('a', { type: 'email', from: 'a@example.com', to, smtp }));
}

/** A name that long may be the secret itself, so the error says only what to write instead. */
async function secretNamed(length) {
  const outcome = await compile(
    httpValidator('a', URL, { signingSecret: { secret: text(length) } }),
  );
  return outcome && { what: outcome.what };
}

function erasing(count) {
  const records = times(count, (at) => ({ chainId: 'a', sequence: at + 1, id: randomUUID() }));
  return compile(document('Retention', 'a', { erase: { records } }));
}

function variablesInARow(count) {
  const next = (at) => (at + 1 < count ? `variables.n${at + 1}` : 'cost > 1.0');
  const row = times(count, (at) => variable(`n${at}`, { expression: next(at) }));
  return compile(policy('a', { when: 'variables.n0' }), ...row);
}

function schemaOfDepth(levels) {
  const inner = times(levels - 1, () => 0).reduce((items) => ({ items }), {});
  return compile(requestSchema('a', 'metadata', { a: inner }));
}

function excepting(count) {
  const policies = names(count).map((name) => policy(name, { when: `orgId == "${name}"` }));
  return compile(exception('a', names(count), 'cost < 1.0'), ...policies.slice(0, 200));
}

const withCors = (cors) =>
  compile({ ...orders(apiVersion('v1')), cors: { origins: ['*'], ...cors } });
const modelProvider = (fields) =>
  document('ModelProvider', 'a', { type: 'openai', url: URL, ...fields });
const slack = (fields) =>
  compile(provider('a', { type: 'slack', token: { secret: 'A' }, channel: 'C0', ...fields }));

async function sendingHeaders(headers) {
  return agreed([
    await version({ headers }),
    await compile(document('McpServer', 'a', { url: URL, headers })),
    await compile(modelProvider({ headers })),
  ]);
}

const when = (expression) => compile(policy('a', { when: expression }));

export const PROJECT_CASES: LimitCase[] = [
  ['A file', LIMITS.fileBytes, fileOf],
  ['What aliases add to a file', LIMITS.aliasedBytes, aliasesOf],
  [
    'Nesting in a document',
    LIMITS.nesting,
    (n) =>
      compileYaml(`${policyHead()}when: ${'{not: '.repeat(n - 1)}cost > 1${'}'.repeat(n - 1)}`),
  ],
  [
    'Tokens in a YAML document',
    LIMITS.documentTokens,
    (n) => compileYaml(policyHead() + '\n'.repeat(n - 20)),
    { heavy: true, far: false },
  ],
  ['Documents in a project', LIMITS.documents, projectOfDocuments, { heavy: true, far: false }],
  [
    "A project's files, with what aliases add",
    LIMITS.projectBytes,
    projectOfBytes,
    { heavy: true, far: false },
  ],
  ['Values in a project, with what aliases add', LIMITS.projectValues, projectOfValues],
  ['Errors that are reported', LIMITS.diagnostics, errorsOf, { heavy: true }],
  ['Warnings that are reported', LIMITS.diagnostics, warningsOf, { heavy: true, far: 20_000 }],

  ["A document's name", 200, (n) => compile(policy(text(n)))],
  ['Prerequisites of a policy', LIMITS.prerequisites, prerequisitesOf],
  ['An expression', LIMITS.expressionBytes, (n) => when(`input == "${text(n - 11)}"`)],
  ['Nesting in an expression', LIMITS.nesting, (n) => when(`${'!'.repeat(n - 1)}(cost > 1.0)`)],
  [
    'Items of one list or map in a Variable',
    LIMITS.variableItems,
    (n) => compile(variable('a', { value: names(n) })),
    { far: 200_000 },
  ],
  ['Variables that read one another in a row', LIMITS.variableDepth, variablesInARow],
  ['Nesting in a Schema', LIMITS.schemaDepth, schemaOfDepth, { far: 1000 }],
  [
    'Parts of a Schema',
    LIMITS.schemaParts,
    (n) => compile(requestSchema('a', 'metadata', entries(n - 1, {}))),
    { far: 100_000 },
  ],
  ['The policies of an Exception', LIMITS.exceptionPolicies, excepting],
  [
    'Its reason',
    LIMITS.justificationCharacters,
    (n) => compile(policy('a'), exception('b', ['a'], 'cost < 1.0', { reason: text(n) })),
  ],
  ['A tool glob', 500, (n) => checking({ type: 'tools', deny: [text(n)] })],
  [
    'The fields of a check',
    100,
    (n) => pii({ fields: names(n).map((name) => `metadata.${name}`) }),
  ],
  ['The patterns of a pii check', 100, (n) => pii({ patterns: names(n) })],
  ['One of those patterns', 1000, (n) => pii({ patterns: [text(n)] })],
  ['The keywords of a pii check', 1000, (n) => pii({ keywords: names(n) })],
  ['One of those keywords', 200, (n) => pii({ keywords: [text(n)] })],
  ['The ignore list of a pii check', 1000, (n) => pii({ ignore: names(n) })],
  ['One of its entries', 200, (n) => pii({ ignore: [text(n)] })],
  ["A test step's repeat", LIMITS.testRepeats, repeating],

  [
    'The tenants of an API key',
    LIMITS.keyTenants,
    (n) => compile(apiKey('a', ['client'], { tenants: names(n) })),
  ],
  [
    "A tenant's name",
    LIMITS.tenantCharacters,
    (n) => compile(apiKey('a', ['client'], { tenants: [text(n)] })),
  ],
  ["A secret's name", 100, secretNamed],

  ["A validator's prompt", 100_000, (n) => judge({ prompt: text(n) }), { far: 5_000_000 }],
  ["A validator's rules", LIMITS.validatorRules, (n) => withRules(names(n))],
  ['One of those rules', 2000, (n) => withRules([text(n)])],
  ['The policies of a moderation or chain', LIMITS.chainPolicies, chainOf],

  ['The recipients of an email', LIMITS.emailRecipients, mailTo],
  ["A Slack provider's channels", 1000, (n) => slack({ channels: names(n) })],
  [
    'The mentions of a level',
    20,
    (n) => slack({ mentions: { critical: times(n, (at) => `<@U${at}>`) } }),
  ],
  [
    'One string of a template',
    LIMITS.templateCharacters,
    (n) => compile(document('Template', 'a', { payload: { body: `{{ id }}${text(n - 8)}` } })),
  ],
  ['The steps of a workflow, with those of its sub-workflows', LIMITS.workflowSteps, stepsOf],
  ['The branches of a step', LIMITS.stepBranches, branchesOf],
  ['The by of a group', 20, (n) => grouping({ by: names(n).map((name) => `"${name}"`) })],
  ["A group's maxSize", LIMITS.groupSize, (maxSize) => grouping({ maxSize })],
  [
    'Schedules in a project',
    LIMITS.schedules,
    (n) => compile(HOOK, ...names(n).map(schedule)),
    { heavy: true, far: 5000 },
  ],
  ["A schedule's name", 160, (n) => compile(HOOK, schedule(text(n)))],
  [
    'States with transitions in a state machine',
    LIMITS.machineStates,
    (n) =>
      compile(
        document('StateMachine', 'a', {
          initial: 'n0',
          transitions: { ...entries(n, ['n0']), n0: names(100).slice(1) },
        }),
      ),
  ],

  [
    'alerts.providers',
    10,
    (n) =>
      compile(
        settings({ alerts: { providers: names(n) } }),
        ...names(n).map((name) => provider(name)),
      ),
  ],
  ['alerts.environments', 100, (n) => alerting({ environments: entries(n, {}) })],
  [
    'alerts.normalizers',
    20,
    (n) => alerting({ normalizers: names(n).map((pattern) => ({ pattern })) }),
  ],

  [
    'Versions of an API',
    LIMITS.apiVersions,
    (n) => compile(orders(...names(n).map((name) => apiVersion(name)))),
    { far: 1000 },
  ],
  [
    'Routes of a version',
    LIMITS.apiRoutes,
    (n) => version({ routes: names(n).map((name) => ({ name, path: `/${name}` })) }),
    { far: 10_000 },
  ],
  [
    'Plans of a version',
    LIMITS.apiPlans,
    (n) => version({ plans: names(n).map((name) => ({ name })) }),
  ],
  [
    'The headers of a version, McpServer or ModelProvider',
    100,
    (n) => sendingHeaders(entries(n, 'a')),
  ],
  ['One of their values', 4096, (n) => sendingHeaders({ a: text(n) })],
  [
    'cors.origins',
    1000,
    (n) => withCors({ origins: names(n).map((name) => `https://${name}.example.com`) }),
  ],
  ['cors.exposeHeaders', 100, (n) => withCors({ exposeHeaders: names(n) })],
  [
    "A ModelProvider's prices",
    LIMITS.modelPrices,
    (n) => compile(modelProvider({ prices: entries(n, { input: 1 }) })),
    { far: 20_000 },
  ],

  ['erase.records of one Retention', LIMITS.erasedRecords, erasing, { heavy: true, far: 20_000 }],
  ['The fields of audit.redact', 1000, (n) => redacting({ fields: names(n) })],
  ['The name of one of those', 200, (n) => redacting({ fields: [text(n)] })],
  ['The placeholder of audit.redact', 64, (n) => redacting({ placeholder: text(n) })],
];
