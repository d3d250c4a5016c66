import { randomUUID } from 'node:crypto';
import { BylawError } from '../../base/errors.ts';
import { stringifyExactJson } from '../../base/exact-json.ts';
import { printable } from '../../base/text.ts';
import { enforceVariablesOf } from '../../engine/entry-points/agent-call.ts';
import { assertEnforceRequest } from '../../engine/validate-request.ts';
import {
  callValidator,
  type ValidatorCallResult,
} from '../../guardrails/validators/call-validator.ts';
import { LIMITS } from '../../model/limits.ts';
import type { EnforceRequest } from '../../model/policy/request.ts';
import { ValidatorSchema } from '../../model/schema/validator.ts';
import { readJsonRecords } from '../../review/json-records.ts';
import { HttpClient } from '../../runtime/outbound/http-client.ts';
import { SecretResolver } from '../../runtime/outbound/secrets.ts';
import { compileOrFail } from '../compile.ts';
import { inputName, readInput } from '../input-file.ts';
import { printResult } from '../output/terminal.ts';
import { findValidator } from './list.ts';

export interface TestFlags {
  readonly request?: string;
  readonly secretsDir?: string;
  readonly allowNet?: string[];
  readonly format: string;
}

const SAMPLE: EnforceRequest = {
  agentId: 'bylaw-test',
  agentName: 'bylaw validators test',
  environment: 'test',
  input: 'This is a test of the validator.',
};

/** Any answer is a success, `deny` included. A fault exits with 1. */
export async function testValidator(name: string, dir: string, flags: TestFlags): Promise<void> {
  const client = new HttpClient({ allowNet: flags.allowNet });
  const validator = findValidator(name, (await compileOrFail(dir)).content);
  const request = flags.request === undefined ? SAMPLE : await readRequest(flags.request);
  const { tool, tools } = enforceVariablesOf(request, Date.now());
  const subject = { ...request, tools, tool: request.tool && tool };
  const resolver = new SecretResolver(process.env, flags.secretsDir || undefined);
  const secrets = await resolver.resolveAll([
    { kind: 'Validator', schema: ValidatorSchema, documents: [validator] },
  ]);
  const delivery = { id: randomUUID(), timeMs: Date.now(), validator, subject, secrets };
  const call = await callValidator(client, delivery).finally(() => client.close());
  const { outcome, status = null, latencyMs, usage } = call;
  const report = { validator: name, ...outcome, status, latencyMs, ...usage };
  const text =
    flags.format === 'json' ? stringifyExactJson(report, undefined, 2) : describe(name, call);
  printResult(printable(resolver.scrub(text)));
  if ('error' in outcome) process.exitCode = 1;
}

function describe(name: string, { outcome, latencyMs, usage }: ValidatorCallResult): string {
  if ('error' in outcome) return `${name} failed after ${latencyMs} ms: ${outcome.error}`;
  const rules = (outcome.ruleGroups ?? []).flatMap((group) =>
    group.rules.map(({ rule, result }) => `${group.name}: ${result}: ${rule}`),
  );
  return [
    `${name} answered ${outcome.decision} in ${latencyMs} ms`,
    outcome.reason && `reason: ${outcome.reason}`,
    outcome.confidence !== undefined && `confidence: ${outcome.confidence}`,
    ...rules,
    usage && `tokens: ${usage.inputTokens} in, ${usage.outputTokens} out`,
    usage?.cost !== undefined && `cost: ${usage.cost}`,
  ]
    .filter(Boolean)
    .join('\n  ');
}

async function readRequest(path: string): Promise<EnforceRequest> {
  const name = inputName(path);
  const values: unknown[] = [];
  for await (const records of readJsonRecords(readInput(path), name, LIMITS.fileBytes)) {
    for (const { value, problem, line } of records) {
      if (problem) throw new BylawError('VALIDATION_ERROR', `${name}:${line}: ${problem}`);
      values.push(value);
    }
    if (values.length > 1) break;
  }
  if (values.length !== 1) throw new BylawError('USAGE_ERROR', `${name} must hold one request`);
  const [request] = values;
  assertEnforceRequest(request);
  return request;
}
