import { once } from 'node:events';
import { type Command, Option } from 'commander';
import { BylawError } from '../../base/errors.ts';
import { stringifyExactJson } from '../../base/exact-json.ts';
import { formatBytes } from '../../base/text.ts';
import type { Engine } from '../../engine/engine.ts';
import type { AnswerCache } from '../../engine/gateway/answer-cache.ts';
import { LIMITS } from '../../model/limits.ts';
import type { EntryPoint } from '../../model/schema/policy.ts';
import { type JsonRecord, readJsonRecords } from '../../review/json-records.ts';
import { inputName, readInput } from '../input-file.ts';
import { projectArgument } from '../options.ts';
import { printError } from '../output/terminal.ts';

const PRINT_BATCH_SIZE = 1000;

interface EvalOptions {
  readonly request: string;
  readonly entry: EntryPoint;
  readonly explain?: boolean;
  readonly answer?: string[];
  readonly token?: string[];
}

export function registerEval(program: Command): void {
  program
    .command('eval')
    .description('decide requests offline, and print one line of JSON for each')
    .addArgument(projectArgument())
    .requiredOption('--request <file>', 'JSON or JSON Lines; - for standard input')
    .addOption(
      new Option('--entry <entry>', 'the entry point')
        .choices(['enforce', 'moderate', 'dispatch', 'gateway'])
        .default('enforce'),
    )
    .option(
      '--answer <name=decision>',
      'what a validator answers, since none is called (repeatable)',
      (text: string, earlier: string[] = []) => [...earlier, text],
    )
    .option(
      '--token <token=scopes>',
      'an active token and its scopes, since no token server is called (repeatable)',
      (text: string, earlier: string[] = []) => [...earlier, text],
    )
    .option('--explain', "add a trace of every policy's result")
    .addOption(new Option('--format <format>', 'how to print the result').choices(['json']))
    .action(evaluate);
}

async function evaluate(dir: string, options: EvalOptions): Promise<void> {
  const { request } = options;
  if (request.trimStart().startsWith('{"')) {
    const help = "pipe it in: echo '{...}' | bylaw eval --request -";
    throw new BylawError('USAGE_ERROR', '--request takes a file, not the request itself', { help });
  }
  const { compileOrFail } = await import('../compile.ts');
  const { createEngine } = await import('../../engine/engine.ts');
  const { parseAnswerFlags: portOfAnswers, parseTokenFlags: portOfTokens } = await import(
    './eval-answers.ts'
  );
  const snapshot = await compileOrFail(dir);
  const validators = portOfAnswers(options.answer ?? [], snapshot.content);
  const introspection = portOfTokens(options.token);
  const engine = await createEngine(snapshot, { validators, introspection });
  const { AnswerCache } = await import('../../engine/gateway/answer-cache.ts');
  const cache = new AnswerCache();
  const name = inputName(request);
  const maxRecordLength = Math.max(
    LIMITS.fileBytes,
    engine.snapshot.content.settings.limits.enforceBodyBytes,
  );

  let count = 0;
  for await (const records of readJsonRecords(readInput(request), name, maxRecordLength)) {
    const answers: object[] = [];
    // One by one, since a line may use up a limit for the next.
    for (const record of requestsIn(records)) {
      answers.push(await answer(engine, record, name, options, cache));
      if (++count % PRINT_BATCH_SIZE === 0) await print(answers.splice(0));
    }
    await print(answers);
  }
  if (count === 0) {
    const help = 'write a JSON object such as {"environment": "production", "cost": 2.5}';
    throw new BylawError('USAGE_ERROR', `${name} holds no request`, { help });
  }
}

async function print(answers: readonly object[]): Promise<void> {
  const text = answers.map((one) => `${stringifyExactJson(one)}\n`).join('');
  if (!process.stdout.write(text)) await once(process.stdout, 'drain');
}

/** A JSON list holds several requests. */
function* requestsIn(records: readonly JsonRecord[]): Generator<JsonRecord> {
  for (const record of records) {
    if (!Array.isArray(record.value)) yield record;
    else for (const value of record.value) yield { line: record.line, text: '', value };
  }
}

/** A bad request gets an error in place of its decision, so that the lines still pair up. */
async function answer(
  engine: Engine,
  record: JsonRecord,
  name: string,
  { entry, explain }: EvalOptions,
  cache: AnswerCache,
): Promise<object> {
  try {
    if (record.problem) throw new BylawError('VALIDATION_ERROR', record.problem);
    if (entry === 'dispatch') {
      const { dryRunDispatch } = await import('../../engine/offline/dispatch.ts');
      const { checkDryRun } = await import('../../notifications/dispatch/check-dry-run.ts');
      return await dryRunDispatch(engine, record.value, { explain }, checkDryRun);
    }
    if (entry === 'gateway') {
      const { dryRunExchange } = await import('../../engine/offline/gateway.ts');
      return await dryRunExchange(engine, record.value, { explain, cache });
    }
    assertWithinLimit(record.text, engine.snapshot.content.settings.limits.enforceBodyBytes);
    if (entry === 'enforce') return await engine.enforce(record.value, { explain });
    const { dryRunModeration } = await import('../../engine/offline/moderation.ts');
    return await dryRunModeration(engine, record.value, { explain });
  } catch (error) {
    if (!(error instanceof BylawError)) throw error;
    printError(`${name}:${record.line}: ${error.message}`, error.help);
    process.exitCode = 2;
    return { error: { code: error.code, message: error.message, fields: error.fields } };
  }
}

function assertWithinLimit(text: string, limit: number): void {
  if (Buffer.byteLength(text) <= limit) return;
  const message = `the request is larger than the limit of ${formatBytes(limit)}`;
  const help = 'raise limits.enforceBodyBytes in the Settings document';
  throw new BylawError('PAYLOAD_TOO_LARGE', message, { help });
}
