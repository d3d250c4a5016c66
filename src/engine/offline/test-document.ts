// Writes a request as a Test document. What it expects comes from deciding the request as
// `bylaw test` will, so it passes on this snapshot whatever counters and services said at the time.

import { hash } from 'node:crypto';
import { BylawError } from '../../base/errors.ts';
import { toInlineYaml } from '../../base/inline-yaml.ts';
import { nestsDeeperThan } from '../../base/json.ts';
import { formatTimestamp } from '../../base/timestamp.ts';
import type { CannedReviews } from '../../model/guardrails/moderation.ts';
import { LIMITS } from '../../model/limits.ts';
import type { EntryPoint } from '../../model/schema/policy.ts';
import type { Expectation } from '../../model/schema/test.ts';
import { API_VERSION } from '../../model/validation/fields.ts';
import type { Engine } from '../engine.ts';
import type { OfflineDecision } from './moderation.ts';
import { OfflineEngine } from './offline.ts';
import { cannedToken, cannedValidators, type Observed, withoutCredentials } from './stand-ins.ts';

export interface TestSubject {
  readonly entry: EntryPoint;
  readonly request: object;
  readonly timeMs: number;
  readonly observed?: Observed | undefined;
  readonly reviews?: CannedReviews | undefined;
}

export interface WrittenTest {
  readonly yaml: string;
  readonly outcome: string;
  /** Its outcome or its violations are not the observed ones. */
  readonly differs: boolean;
}

/** The document, its `cases` and the case are around the request. */
const MAX_NESTING = LIMITS.nesting - 3;

export async function writeTest(engine: Engine, subject: TestSubject): Promise<WrittenTest> {
  const { entry, timeMs, observed, reviews } = subject;
  if (nestsDeeperThan(subject.request, MAX_NESTING)) {
    const message = `a test cannot hold a request that is nested deeper than ${MAX_NESTING} levels`;
    throw new BylawError('VALIDATION_ERROR', message);
  }
  const { policies } = engine.snapshot.content;
  const sent = entry === 'gateway' ? withoutCredentials(subject.request) : subject.request;
  const { request, tokens } = cannedToken(sent, policies, observed);
  const attempt = async (refusal: 'deny' | 'require_approval') => {
    const canned = cannedValidators(policies, observed, refusal);
    const offline = { entry, request, timeMs, tokens, reviews, canned, id: 'step-1' };
    const decision = await new OfflineEngine(engine).decide(offline, true);
    return { decision, canned, differs: observed !== undefined && !agrees(decision, observed) };
  };
  // A violation does not say which of the two its validator answered.
  const denied = await attempt('deny');
  const doubted = denied.differs ? await attempt('require_approval') : denied;
  const { decision, canned, differs } = doubted.differs ? denied : doubted;
  const refused = decision.faults.find(({ policy }) => policy.startsWith('('));
  if (refused) throw new BylawError('VALIDATION_ERROR', refused.error);

  const ran = decision.trace?.filter(({ result, exception }) => result !== 'skipped' || exception);
  const reached = new Set(ran?.map(({ policy }) => policy));
  const asked = policies.flatMap(({ name, check }) =>
    reached.has(name) && check?.type === 'validator' ? check.validator : [],
  );
  const outcome = outcomeOf(decision);
  const yaml = render({
    name: [`${entry}: ${outcome}`, ...namesOf(decision.violations).slice(0, 3)].join(', '),
    entry,
    now: formatTimestamp(timeMs),
    request,
    validators: unlessEmpty(Object.fromEntries(asked.map((name) => [name, canned[name]]))),
    tokens,
    reviews: unlessEmpty(reviews),
    expect: expectationOf(decision),
  });
  return { yaml, outcome, differs };
}

const namesOf = (findings: readonly { readonly policy: string }[] = []): string[] => [
  ...new Set(findings.map(({ policy }) => policy)),
];

function unlessEmpty<Value extends object>(value: Value | undefined): Value | undefined {
  return value && Object.keys(value).length > 0 ? value : undefined;
}

function outcomeOf({ dispatch, gateway, decision }: OfflineDecision): string {
  return (dispatch ?? gateway)?.outcome ?? decision;
}

function agrees(decision: OfflineDecision, { outcome, violated = [] }: Observed): boolean {
  const [found, seen] = [namesOf([...decision.violations, ...(decision.shadow ?? [])]), violated];
  return outcomeOf(decision) === outcome && found.sort().join() === seen.toSorted().join();
}

function expectationOf(decision: OfflineDecision): Expectation {
  const { dispatch, gateway, moderation, input, output, tool, exceptions = [] } = decision;
  const findings = {
    violations: namesOf(decision.violations),
    shadow: unlessEmpty(namesOf(decision.shadow)),
    exceptions: unlessEmpty([...new Set(exceptions.map(({ exception }) => exception))]),
    faults: unlessEmpty(namesOf(decision.faults)),
  };
  if (dispatch) {
    const { outcome, policy, provider, delayedUntil } = dispatch;
    return { outcome, policy, provider, delayedUntil, ...findings } as Expectation;
  }
  if (gateway) {
    const { outcome, policy, response } = gateway;
    return { outcome, policy, response: response && { status: response.status }, ...findings };
  }
  if (moderation?.result) {
    return { result: moderation.result, chain: moderation.chain, ...findings, input };
  }
  return { decision: decision.decision, ...findings, input, output, tool };
}

/** The fields of `request` and `expect` get a line each. */
function linesOf(fields: object, isOutermost = true): string[] {
  return Object.entries(fields).flatMap(([field, value]) => {
    if (value === undefined) return [];
    const isBlock = isOutermost && ['request', 'expect'].includes(field) && unlessEmpty(value);
    if (!isBlock) return `${toInlineYaml(field)}: ${toInlineYaml(value)}`;
    return [`${field}:`, ...linesOf(value, false).map((line) => `  ${line}`)];
  });
}

/** It is named after its content, so that several fit in one project. */
function render(testCase: object): string {
  const item = `  - ${linesOf(testCase).join('\n    ')}\n`;
  const name = `case-${hash('sha256', item).slice(0, 8)}`;
  const yaml = `apiVersion: ${API_VERSION}\nkind: Test\nname: ${name}\ncases:\n${item}`;
  if (Buffer.byteLength(yaml) <= LIMITS.fileBytes) return yaml;
  throw new BylawError('PAYLOAD_TOO_LARGE', 'the test would be larger than a project file may be');
}
