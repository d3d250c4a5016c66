import { parseFieldPath } from '../../base/field-path.ts';
import type { JsonObject, Path } from '../../base/json.ts';
import { quote } from '../../base/text.ts';
import type { HeaderChanges } from '../../model/gateway/gateway.ts';
import { headerProblem, withLowerCaseNames } from '../../model/gateway/policy-headers.ts';
import { LIMITS } from '../../model/limits.ts';
import { PHASE_OF_VARIABLE } from '../../model/policy/entry-points.ts';
import type { ActionOf } from '../../model/schema/actions.ts';
import {
  type MessageChanges,
  MessageChangesSchema,
  OAUTH_DEFAULTS,
  type OauthCheck,
} from '../../model/schema/gateway-policy.ts';
import type { Phase } from '../../model/schema/policy.ts';
import type { PlacedCondition } from '../../model/snapshot/conditions.ts';
import type { ProjectVariables } from '../../model/snapshot/project-variables.ts';
import type { CompiledPolicy } from '../../model/snapshot/snapshot.ts';
import { validatorFor } from '../../model/validation/validate.ts';
import { checkDuration, checkUrl } from '../field-values.ts';
import type { Report } from '../finding.ts';

type Written = Pick<
  CompiledPolicy,
  'appliesTo' | 'phase' | 'when' | 'check' | 'action' | 'scope' | 'slot'
>;

const validateChanges = validatorFor(MessageChangesSchema);

/** The checks and actions that do not work in every phase. */
const PHASES_OF: Readonly<Record<string, readonly Phase[]>> = {
  oauth: ['pre'],
  cache: ['pre'],
  mask: ['pre', 'post'],
  modify: ['pre', 'post'],
};
const BODILESS = [204, 205, 304];

/** A variable of another phase is unknown, and its spelling is not the trouble. */
export function withVariableHints(
  { appliesTo, phase }: Pick<Written, 'appliesTo' | 'phase'>,
  report: Report,
): Report {
  if (!appliesTo.every((entry) => entry === 'gateway')) return report;
  return (finding) => {
    const [name, home] =
      Object.entries(PHASE_OF_VARIABLE).find(
        ([variable]) => finding.message === `unknown variable ${quote(variable)}`,
      ) ?? [];
    if (!home) return report(finding);
    const message = `there is no ${name} in the ${phase} phase`;
    return report({ ...finding, message, help: `write phase: ${home}` });
  };
}

/** Refuses what cannot work on the gateway, and what works only there. */
export function checkGatewayPolicy(policy: Written, report: Report): void {
  const refuse = (path: Path, message: string, help: string): void =>
    report({ code: 'invalid-value', path, message, help });
  const { appliesTo, phase, check, action } = policy;
  for (const field of ['scope', 'slot'] as const) {
    if (policy[field] === undefined || appliesTo.every((entry) => entry === 'gateway')) continue;
    refuse([field], `only the gateway has a ${field}`, 'write appliesTo: [gateway]');
  }
  if (!appliesTo.includes('gateway')) return;
  for (const part of ['check', 'action'] as const) {
    const type = policy[part]?.type ?? '';
    const phases = PHASES_OF[type];
    if (!phases || phases.includes(phase)) continue;
    const message = `the ${type} ${part} does not work in the ${phase} phase of the gateway`;
    refuse([part], message, `use the phase ${phases.join(' or ')}`);
  }
  if (check?.type === 'oauth' && ['allow', 'cache'].includes(action.type)) {
    const message = `the ${action.type} action would run only for requests with a bad token`;
    refuse(['action'], message, 'use block here, and put the action in a later policy');
  }
  if (action.type !== 'mask' || check?.type !== 'pii' || phase === 'error') return;
  const side = phase === 'pre' ? 'request' : 'response';
  for (const [at, field] of (check.fields ?? []).entries()) {
    const [variable, part] = parseFieldPath(field) ?? [];
    if (variable === side && part === 'body') continue;
    const help = `mask ${side}.body or a field of it; modify can remove a header`;
    refuse(['check', 'fields', at], `${field} cannot be masked in the ${phase} phase`, help);
  }
}

/** A guard on a header that is never there would pass every request, and say nothing. */
export function checkHeaderReads(
  conditions: readonly PlacedCondition[],
  variables: ProjectVariables,
  report: Report,
): void {
  for (const { path, condition } of conditions) {
    const reads = variables.readsOf(condition.lowered);
    const names = reads.flatMap(({ path: [variable, part, name] }) =>
      (variable === 'request' || variable === 'response') && part === 'headers' && name
        ? [name]
        : [],
    );
    for (const name of new Set(names)) {
      const help = hintForHiddenHeader(name);
      const message = `a policy never sees a header named ${quote(name)}`;
      if (help) report({ code: 'invalid-value', path, message, help });
    }
  }
}

function hintForHiddenHeader(header: string): string | undefined {
  const lower = header.toLowerCase();
  if (lower === 'x-api-key') return 'the gateway takes the key off; use consumer.app';
  return lower === header ? undefined : `header names are in lower case: write ${quote(lower)}`;
}

export function compileOauth(check: OauthCheck, report: Report): OauthCheck {
  const compiled = { ...OAUTH_DEFAULTS, ...check, scopes: check.scopes?.toSorted() };
  if (!compiled.requireTokenType) delete compiled.requireTokenType;
  checkUrl(check.url, report, ['check', 'url']);
  checkDuration(check.timeout, { maxMs: LIMITS.validatorTimeoutMs }, ['check', 'timeout'], report);
  return compiled;
}

export function compileRespond(action: ActionOf<'respond'>, report: Report): ActionOf<'respond'> {
  if (action.body !== undefined && BODILESS.includes(action.status)) {
    const message = `an answer with the status ${action.status} has no body`;
    report({ code: 'invalid-value', path: ['action', 'body'], message, help: 'remove it' });
  }
  const headers = action.headers && compileHeaders(action.headers, ['action', 'headers'], report);
  return { ...action, headers };
}

export function compileMessageChanges(set: JsonObject, report: Report): JsonObject {
  const path = ['action', 'set'];
  const problems = validateChanges(set);
  for (const problem of problems) report({ ...problem, path: [...path, ...problem.path] });
  const { headers } = set as MessageChanges;
  if (problems.length > 0 || !headers) return set;
  return { ...set, headers: compileHeaders(headers, [...path, 'headers'], report) };
}

function compileHeaders<Headers extends HeaderChanges>(
  headers: Headers,
  path: Path,
  report: Report,
): Headers {
  const seen = new Set<string>();
  for (const [name, value] of Object.entries(headers)) {
    const isRepeat = seen.size === seen.add(name.toLowerCase()).size;
    const message = isRepeat ? `${name} is there twice` : headerProblem(name, value);
    const help = 'write each header once, on one line, and none about the connection or framing';
    if (message) report({ code: 'invalid-value', path: [...path, name], message, help });
  }
  return withLowerCaseNames(headers) as Headers;
}
