import { parseDuration } from '../../base/duration.ts';
import type { JsonObject, Path } from '../../base/json.ts';
import { quote } from '../../base/text.ts';
import { parseTimestamp } from '../../base/timestamp.ts';
import { validateWrittenExchange } from '../../model/gateway/written-exchange.ts';
import {
  type CannedReviews,
  validateModerationRequest,
} from '../../model/guardrails/moderation.ts';
import { readDispatchRequest } from '../../model/notifications/dispatch-request.ts';
import { validateEnforceRequest } from '../../model/policy/request.ts';
import type { CannedAnswers } from '../../model/schema/canned-answers.ts';
import type { EntryPoint } from '../../model/schema/policy.ts';
import type {
  Expectation,
  TestCaseDocument,
  TestDocument,
  TestStepDocument,
} from '../../model/schema/test.ts';
import type { SchemaValidator } from '../../model/validation/validate.ts';
import type { Report, ValidFields } from '../finding.ts';

export interface TestStep {
  readonly timeMs: number;
  readonly request: JsonObject;
  readonly canned?: CannedAnswers | undefined;
  readonly tokens?: JsonObject | undefined;
  readonly reviews?: CannedReviews | undefined;
  readonly expect: Expectation;
  readonly repeat: number;
  /** Where the step is in its document. */
  readonly path: Path;
}

export interface TestCase {
  readonly name: string;
  readonly entry: EntryPoint;
  readonly steps: readonly TestStep[];
}

export interface CompiledTest {
  readonly name: string;
  readonly cases: readonly TestCase[];
}

/** Fixed, so that a test gives the same result on any day. */
const DEFAULT_TIME_MS = Date.UTC(2026, 0, 1);
const MAX_EPOCH_SECONDS = Date.UTC(9999, 11, 31) / 1000;

const REQUEST_VALIDATORS: Record<EntryPoint, SchemaValidator> = {
  enforce: validateEnforceRequest,
  moderate: validateModerationRequest,
  dispatch: (request) => readDispatchRequest(request).problems,
  gateway: validateWrittenExchange,
};

export function compileTest(document: ValidFields<TestDocument>, report: Report): CompiledTest {
  const names = new Set<string>();
  const cases = (document.cases ?? []).map((written, at) => {
    if (names.has(written.name)) {
      const message = `there is already a case named ${quote(written.name)}`;
      report({ code: 'duplicate-name', path: ['cases', at, 'name'], message, help: 'rename one' });
    }
    names.add(written.name);
    return compileCase(written, ['cases', at], report);
  });
  return { name: document.name, cases };
}

function compileCase(written: TestCaseDocument, path: Path, report: Report): TestCase {
  const { name, entry = 'enforce' } = written;
  const steps = stepsOf(written, path, report);
  if (steps.every(([step]) => !step.expect)) {
    const help = 'add expect: { decision: ... }';
    report({
      code: 'missing-field',
      path,
      message: `the case ${quote(name)} expects nothing`,
      help,
    });
  }

  let timeMs = startOf(written.now, [...path, 'now'], report);
  const compiled = steps.map(
    ([
      { after = '0s', request, validators, tokens: added, reviews: own, expect = {}, repeat = 1 },
      at,
    ]): TestStep => {
      timeMs += parseDuration(after) ?? 0;
      checkRequest(request, entry, [...at, 'request'], report);
      const canned = (written.validators || validators) && { ...written.validators, ...validators };
      const reviews = (written.reviews || own) && { ...written.reviews, ...own };
      const tokens = (written.tokens || added) && { ...written.tokens, ...added };
      return { timeMs, request: request ?? {}, canned, tokens, reviews, expect, repeat, path: at };
    },
  );
  return { name, entry, steps: compiled };
}

function stepsOf(
  written: TestCaseDocument,
  path: Path,
  report: Report,
): [TestStepDocument, Path][] {
  if (!written.steps) return [[written, path]];
  for (const field of ['request', 'expect'] as const) {
    if (!written[field]) continue;
    const [message, help] = [`a case with steps has no ${field} of its own`, 'move it into a step'];
    report({ code: 'unknown-field', path: [...path, field], onKey: true, message, help });
  }
  return written.steps.map((step, at) => [step, [...path, 'steps', at]]);
}

function checkRequest(request: unknown, entry: EntryPoint, path: Path, report: Report): void {
  if (request === undefined) {
    const help = 'add the request to decide; an empty one is {}';
    report({ code: 'missing-field', path, message: 'missing field "request"', help });
    return;
  }
  for (const problem of REQUEST_VALIDATORS[entry](request)) {
    report({ ...problem, path: [...path, ...problem.path] });
  }
}

function startOf(now: string | number | undefined, path: Path, report: Report): number {
  if (now === undefined) return DEFAULT_TIME_MS;
  const inRange = typeof now === 'number' && now >= 0 && now <= MAX_EPOCH_SECONDS;
  const timeMs = inRange ? now * 1000 : parseTimestamp(String(now));
  if (timeMs !== undefined) return timeMs;
  const help = 'write a time with its zone, such as 2026-03-01T09:00:00Z, or epoch seconds';
  report({ code: 'invalid-value', path, message: `now cannot be ${quote(String(now))}`, help });
  return DEFAULT_TIME_MS;
}
