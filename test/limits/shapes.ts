import { failure } from '../support/alerts.ts';
import { notification } from '../support/delivery.ts';
import { policy } from '../support/project.ts';
import { compileYaml, diagnosticsOf, errorIn } from './capped-compiler.ts';
import { onNode } from './capped-node.ts';
import { MB, names, nestedLists, type Outcome, refusalIn, times } from './case.ts';
import { evaluate } from './command-cases.ts';
import { holding, policyHead } from './project-cases.ts';
import { file, readByGateway, send } from './request-cases.ts';

/** An input within the limits on size that costs the most memory, and what has to become of it. */
type Shape = [
  name: string,
  attempt: () => Promise<Outcome>,
  expected: RegExp,
  options?: { heavy: boolean },
];

const [TAKEN, HEAVY] = [/^taken$/, { heavy: true }];

/** As many of `unit` as fit between a start and an end. */
function filled(bytes, start, unit, end = '') {
  return start + unit.repeat(Math.floor((bytes - start.length - end.length) / unit.length)) + end;
}

const largeFile = async (yaml) => errorIn(await diagnosticsOf(yaml, 768));
const fullFile = (start, unit, end = '') =>
  largeFile(filled(10 * MB, policyHead() + start, unit, end));

function aliasBomb(repeat) {
  const levels = times(30, (at) => `k${at + 1}: &a${at + 1} ${repeat(`*a${at}`)}`);
  return compileYaml(`k0: &a0 {x: y}\n${levels.join('\n')}`);
}

const unknownFields = (count) => Object.fromEntries(names(count).map((name) => [name, 0]));
const openDispatch = JSON.stringify(notification()).slice(0, -1);

/** To a provider that is given the attachments. */
function sendFiles(count, bytes, options = {}) {
  const attachments = names(count).map((name) => file(name, bytes));
  return send('/v1/dispatch', notification({ provider: 'hook', attachments }), options);
}

const VARIABLE = { apiVersion: 'bylaw/v1', kind: 'Variable', name: 'a' };
const inYaml = (list) => `apiVersion: bylaw/v1\nkind: Variable\nname: a\nvalue:${list}\n`;
const lines = (line) => (items) => inYaml(items.map(line).join(''));

const LIST_STYLES = {
  'in block style': lines((item) => `\n  - ${item}`),
  'in flow style': (items) => inYaml(` [${items.join(', ')}]`),
  'in quotes, with a comment on each line': lines((item) => `\n  - "${item}"  # added by Ann`),
  'with a comment above each line': lines((item) => `\n  # added by Ann\n  - '${item}'`),
  'in JSON': (items) => JSON.stringify({ ...VARIABLE, value: items }, null, 2),
};

/** Nothing reads the variable, so it has a diagnostic that needs a place. */
async function longList(write, count) {
  const items = names(count).map((name) => `${name}@example.com`);
  const [{ code, line }] = (await diagnosticsOf(write(items))).slice(-1);
  return { what: code, message: `at line ${line}` };
}

const LIST_SHAPES = Object.entries(LIST_STYLES).flatMap(([style, write], at): Shape[] => [
  [
    `a Variable of 100,000 items ${style}`,
    () => longList(write, 100_000),
    /^unused-variable at line [34]$/,
    { heavy: at !== 2 },
  ],
  [
    `one more item ${style}`,
    () => longList(write, 100_001),
    /^limit-exceeded at line [45]$/,
    HEAVY,
  ],
]);

const FILE_SHAPES: Shape[] = [
  ...['[', '{a: ', '- ', '? '].map(
    (opening): Shape => [
      `a million times "${opening}"`,
      () => compileYaml(opening.repeat(1_000_000)),
      /100 levels/,
    ],
  ),
  [
    'aliases that nest',
    () =>
      compileYaml(
        `k0: &a0 x\n${times(110, (at) => `k${at + 1}: &a${at + 1} [*a${at}]`).join('\n')}`,
      ),
    /100 levels/,
  ],
  ['a bomb of aliases', () => aliasBomb((alias) => `[${Array(9).fill(alias)}]`), /aliases expand/],
  [
    'a bomb of merges',
    () => aliasBomb((alias) => `{${names(9).map((key) => `${key}: {<<: ${alias}}`)}}`),
    /aliases expand/,
  ],
  [
    'a wrong field behind too many to report',
    () =>
      compileYaml(
        JSON.stringify(policy('a', { ...unknownFields(1500), prerequisites: 5, check: null })),
      ),
    /unknown field/,
  ],
  [
    '10 MB of short lines in one text',
    () => compileYaml(filled(10 * MB, `${policyHead()}message: |\n`, ' x\n')),
    /1,000,000 tokens/,
  ],
  [
    '10 MB in one line',
    () => compileYaml(filled(10 * MB, `${policyHead()}message: `, 'x')),
    TAKEN,
    HEAVY,
  ],
  ['10 MB in double quotes', () => fullFile('message: "', 'x\\n', '"'), TAKEN, HEAVY],
  ['10 MB of tiny nodes', () => fullFile('x: [', '[],'), /1,000,000 tokens/, HEAVY],
  ['the most maps in a document', () => largeFile(holding('{},'.repeat(333_000))), TAKEN, HEAVY],
  [
    'the most syntax errors in a document',
    () => largeFile(']'.repeat(999_000)),
    /^yaml-syntax/,
    HEAVY,
  ],
  [
    'the most syntax errors in a list',
    () => largeFile(`[${','.repeat(999_000)}]`),
    /^yaml-syntax/,
    HEAVY,
  ],
  [
    'the most wrong conditions',
    () => largeFile(`${policyHead()}when: {all: [${'0,'.repeat(490_000)}]}`),
    /^invalid-value/,
    HEAVY,
  ],
];

const BODY_SHAPES: Shape[] = [
  ['1 MB of open brackets', () => send('/v1/enforce', '['.repeat(MB)), /1,000,000 values/],
  [
    '1 MB of nested lists',
    () => send('/v1/enforce', `{"metadata":{"a":${nestedLists(MB / 2 - 10)}}}`),
    /100 levels/,
  ],
  [
    '1 MB of wrong tools',
    () => send('/v1/enforce', filled(MB, '{"tools":[', '0,', '0]}')),
    /must be a string/,
  ],
  [
    '1 MB of empty alerts',
    () => send('/v1/alerts', filled(MB, '{"alerts":[', '{},', '{}]}')),
    /500 items/,
  ],
  [
    'a million empty alerts from Alertmanager',
    () => send('/v1/alerts/alertmanager', filled(2.8 * MB, '{"alerts":[', '{},', '{}]}')),
    /missing field/,
  ],
  [
    'a million empty attachments',
    () => send('/v1/dispatch', filled(2.8 * MB, `${openDispatch},"attachments":[`, '{},', '{}]}')),
    /missing field/,
  ],
  [
    '10 MB of empty documents',
    () => send('/v1/policies/validate', filled(10 * MB, '{"documents":[', '{},', '{}]}')),
    /1,000,000 values/,
  ],
  [
    '1 MB of empty maps, recorded',
    () => send('/v1/enforce', filled(MB, '{"metadata":{"a":[', '{},', '{}]}}')),
    TAKEN,
    HEAVY,
  ],
  [
    '1 MB of empty maps, sent',
    () =>
      send(
        '/v1/dispatch',
        notification({ provider: 'hook', payload: { a: times(349_000, () => ({})) } }),
      ),
    TAKEN,
    HEAVY,
  ],
  [
    '1 MB of empty maps, read by the gateway',
    () => readByGateway([filled(MB, '[', '{},', '{}]')]),
    TAKEN,
    HEAVY,
  ],
  [
    'an alert with 90,000 fields',
    () => send('/v1/alerts', failure({ fields: unknownFields(90_000) })),
    TAKEN,
    HEAVY,
  ],
  [
    '9,000 documents with 100 errors each',
    () =>
      send('/v1/policies/validate', {
        documents: times(9000, () => policy('a', unknownFields(100))),
      }),
    /10,001 errors/,
    HEAVY,
  ],
  [
    '32 MB of empty maps',
    () => send('/v1/dispatch', filled(32 * MB, `${openDispatch},"attachments":[`, '{},', '{}]}')),
    /1,000,000 values/,
    HEAVY,
  ],
  ['three attachments of 8 MB, sent', () => sendFiles(3, 8 * MB), TAKEN, HEAVY],
  [
    'ten attachments of 10 MB, sent with a heap of 1 GB',
    () => sendFiles(10, 10 * MB, { heapMb: 1024 }),
    TAKEN,
    HEAVY,
  ],
  [
    'a dispatch that is too large for the heap',
    () =>
      onNode(async (node) =>
        refusalIn(
          await node.post('/v1/dispatch', '{}', {
            agent: false,
            headers: { 'content-length': 100 * MB },
          }),
        ),
      ),
    /^PAYLOAD_TOO_LARGE.*heap/,
  ],
  [
    'a list of 10 MB of empty requests',
    () => evaluate(filled(10 * MB, '[', '{},', '{}]')),
    /1,000,000 values/,
    HEAVY,
  ],
];

export const SHAPES = [...FILE_SHAPES, ...LIST_SHAPES, ...BODY_SHAPES];
