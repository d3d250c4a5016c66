import { mkdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { compileProject } from '../../dist/compiler/compile-project.js';
import { PiiScanner } from '../../dist/detectors/pii/scanner.js';
import { maskSpans } from '../../dist/detectors/pii/spans.js';
import { StreamMasker } from '../../dist/detectors/pii/stream-masker.js';
import { createEngine } from '../../dist/engine/engine.js';
import { PII_TYPES } from '../../dist/model/schema/pii.js';
import { inRepository } from '../harness/prerequisites.mjs';
import { promptsByKind } from '../harness/prompt-kinds.mjs';
import { figure, growthTable } from '../harness/report.mjs';
import { inProcessRunner, secondsPerPass } from '../harness/rounds.mjs';

export const title = 'Scanning for personal data';
export const tools = [];

const MEGABYTE = 1024 * 1024;
const PROMPT_LENGTH = 4096;
/** What both products find. */
const SHARED_TYPES = ['email', 'phone', 'ssn', 'credit_card', 'iban', 'ip'];
const GUARDRAILS_TYPES = [
  'EMAIL_ADDRESS',
  'PHONE_NUMBER',
  'US_SSN',
  'CREDIT_CARD',
  'IBAN_CODE',
  'IP_ADDRESS',
];
const POLICY =
  'apiVersion: bylaw/v1\nkind: Policy\nname: pii\ncheck: { type: pii }\naction: mask\n';
const SENTENCE =
  'On 3 May 2026 the committee met again, and agreed to publish the report before the summer. ';
/** None of them holds a finding. A long number takes prose past the pass that rules most text out. */
const TEXTS = {
  Prose: SENTENCE,
  'Prose with long numbers': `${SENTENCE.repeat(20)}It had 12504311 readers.\n`,
  'Log lines': '2026-05-03 10:15:03.217 48211 INFO store: wrote blockId=4980916 in 12 ms\n',
  'JSON lines': '{"id":12504311,"name":"report","tags":["may","draft"],"score":12.5}\n',
  CSV: `id,name,score\n${'12504311,report,12.5\n'.repeat(100)}\n`,
  Digits: '1234567890',
  'Digits and spaces': '1 2 3 4 5 6 7 8 9 ',
  'Near cards': '4111 1111 1111 1112, ',
  'Near IBANs': 'DE89 3704 0044 0532 0130 01, ',
  'Near addresses': 'first.last@example ',
  'Near IP addresses': '10.20.30.400 ab:cd:ef:12 ',
  'Near phone numbers': 'phone +49 30 12, ',
};

const filled = (unit, size) => unit.repeat(Math.floor(size / unit.length));

function maskedInChunks(scanner, text) {
  const stream = new StreamMasker(scanner);
  let masked = '';
  for (let at = 0; at < text.length; at += 4) masked += stream.push(text.slice(at, at + 4));
  return masked + stream.end();
}

/** Only the file of this check is loaded. It is regular expressions, and calls nothing. */
function guardrailsCheck() {
  const file = inRepository('bench/node_modules/@openai/guardrails/dist/checks/pii.js');
  const { pii } = createRequire(import.meta.url)(file);
  const config = { entities: GUARDRAILS_TYPES, block: false, detect_encoded_pii: false };
  return async (text) => (await pii({}, text, config)).info.checked_text;
}

/** Each gives the masked text, and is timed on this many prompts of each kind. */
function contenders() {
  const whole = (detect) => {
    const scanner = new PiiScanner({ detect });
    return (text) => maskSpans(text, scanner.find(text));
  };
  const streamed = (detect) => {
    const scanner = new PiiScanner({ detect });
    return (text) => maskedInChunks(scanner, text);
  };
  return [
    ['The default types', whole(), 40],
    ['`secret`', whole(['secret']), 40],
    ['All types', whole(PII_TYPES), 10],
    ['The default types, streamed 4 characters at a time', streamed(), 4],
    ['All types, streamed', streamed(PII_TYPES), 4],
    ['Six types', whole(SHARED_TYPES), 40],
    ['`@openai/guardrails`, the same six', guardrailsCheck(), 40],
  ];
}

async function maskedLength(mask, texts) {
  let length = 0;
  for (const text of texts) length += (await mask(text)).length;
  return length;
}

async function promptsTable(schedule) {
  const kinds = promptsByKind(40, PROMPT_LENGTH);
  const rows = [];
  for (const [name, mask, count] of contenders()) {
    if (name !== '`secret`' && (await mask('Ask ana@example.com.')).includes('ana@'))
      throw new Error(`${name} left an address unmasked`);
    const runners = [];
    for (const texts of Object.values(kinds)) {
      const pass = () => maskedLength(mask, texts.slice(0, count));
      runners.push(inProcessRunner(pass, await pass()));
    }
    const seconds = await secondsPerPass(runners, schedule);
    rows.push([name, ...seconds.map((one) => figure((count * PROMPT_LENGTH) / MEGABYTE / one))]);
  }
  return { columns: ['MB a second, in prompts of 4 KB', ...Object.keys(kinds)], rows };
}

export async function run({ quick, scratch }) {
  mkdirSync(join(scratch, 'policies'));
  writeFileSync(join(scratch, 'policies/pii.yaml'), POLICY);
  const engine = await createEngine((await compileProject(scratch)).snapshot);
  const runnerOf = (input) => inProcessRunner(() => engine.enforce({ input }).violations.length, 0);
  const runners = Object.values(TEXTS).flatMap((unit) =>
    [MEGABYTE, MEGABYTE / 4].map((size) => runnerOf(filled(unit, size))),
  );
  const schedule = {
    warmUpSeconds: 0.05,
    roundSeconds: 0.03,
    rounds: quick ? 1 : 5,
    budgetSeconds: 1,
  };
  const seconds = await secondsPerPass(runners, schedule);
  const milliseconds = seconds.map((one) => one * 1000);
  const prompts = await promptsTable({ ...schedule, warmUpSeconds: 0.2 });
  return {
    tables: [prompts, growthTable(Object.keys(TEXTS), 'Milliseconds', milliseconds)],
    peers: ['@openai/guardrails'],
  };
}
