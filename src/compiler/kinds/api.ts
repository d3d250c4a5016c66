import { compareText } from '../../base/compare-text.ts';
import type { Path } from '../../base/json.ts';
import { quote } from '../../base/text.ts';
import type { CompiledApi, CompiledApiVersion, CompiledPlan } from '../../model/gateway/api.ts';
import { LIFECYCLE_TIMES } from '../../model/gateway/api-lifecycle.ts';
import { withLowerCaseNames } from '../../model/gateway/policy-headers.ts';
import type { ApiDocument, ApiVersionDocument, PlanDocument } from '../../model/schema/api.ts';
import { headerProblems, type OutboundHeaders } from '../../model/schema/outbound-headers.ts';
import { compileTimestamp } from '../field-values.ts';
import type { Report, ValidFields } from '../finding.ts';
import { checkWindow } from '../policy/limit-checks.ts';
import { compileCors } from './api-cors.ts';
import { checkRoutes } from './api-routes.ts';

type Times = Pick<CompiledApiVersion, (typeof LIFECYCLE_TIMES)[number]>;

/** They are about one connection or one body, or say who is calling. */
const GATEWAY_HEADERS =
  /^(te|trailer|via|(proxy|x-bylaw)-.*|(accept|content)-encoding|(content-)?range|x-forwarded-(for|prefix))$/i;

export function compileApi(document: ValidFields<ApiDocument>, report: Report): CompiledApi {
  const { name, description, cors, versions = [] } = document;
  if (name === '.' || name === '..') {
    const message = `an API cannot be named ${quote(name)}`;
    report({ code: 'invalid-value', path: ['name'], message, help: 'it must fit /gateway/NAME' });
  }
  checkUnique(versions, 'version', 'version', ['versions'], report);
  return {
    name,
    description,
    cors: cors && compileCors(cors, report),
    versions: versions
      .map((version, index) => compileVersion(version, ['versions', index], report))
      .sort((left, right) => compareText(sortKey(left), sortKey(right))),
  };
}

/** Numbers count by their value, whatever the locale. */
function sortKey({ version }: CompiledApiVersion): string {
  return `${version.replace(/\d+/g, (digits) => digits.padStart(20, '0'))} ${version}`;
}

function compileVersion(written: ApiVersionDocument, at: Path, report: Report): CompiledApiVersion {
  const { version, state, upstream, routes = [], plans = [] } = written;
  checkUnique(routes, 'name', 'route', [...at, 'routes'], report);
  checkUnique(plans, 'name', 'plan', [...at, 'plans'], report);
  checkRoutes(routes, [...at, 'routes'], report);
  const base = compileUpstream(upstream, [...at, 'upstream'], report);
  return {
    version,
    state,
    upstream: base,
    finalSlash: (upstream.endsWith('/') && base !== URL.parse(base)?.origin) || undefined,
    headers: compileHeaders(written.headers ?? {}, at, report),
    ...compileTimes(written, at, report),
    routes,
    plans: plans.map((plan, index) => compilePlan(plan, [...at, 'plans', index], report)),
  };
}

function checkUnique<Field extends string>(
  items: readonly Record<Field, string>[],
  field: Field,
  what: string,
  at: Path,
  report: Report,
): void {
  const seen = new Set<string>();
  for (const [index, { [field]: name }] of items.entries()) {
    if (seen.has(name)) {
      const message = `there is already a ${what} named ${quote(name)}`;
      const help = 'rename or remove one of them';
      report({ code: 'duplicate-name', path: [...at, index, field], message, help });
    }
    seen.add(name);
  }
}

function compileUpstream(upstream: string, path: Path, report: Report): string {
  const refuse = (message: string, help: string): string => {
    report({ code: 'invalid-value', path, message, help });
    return '';
  };
  const url = /^https?:\/\/[^\s\\/][^\s\\]*$/i.test(upstream) ? URL.parse(upstream) : null;
  if (!url) {
    return refuse('the upstream is not an http or https URL', 'write https://HOST[:PORT][/PATH]');
  }
  if (url.username !== '' || url.password !== '') {
    return refuse('the upstream holds credentials', 'remove them, and send a secret in "headers"');
  }
  if (/[?#]/.test(upstream)) {
    return refuse('the upstream has a query or a fragment', 'end it with its base path');
  }
  return url.origin + url.pathname.replace(/\/+$/, '');
}

function compileHeaders(
  headers: OutboundHeaders,
  at: Path,
  report: Report,
): OutboundHeaders | undefined {
  for (const problem of headerProblems(headers, GATEWAY_HEADERS)) {
    report({ ...problem, path: [...at, ...problem.path] });
  }
  const seen = new Set<string>();
  for (const name of Object.keys(headers)) {
    if (seen.size < seen.add(name.toLowerCase()).size) continue;
    const [path, message] = [[...at, 'headers', name], `${name} is there twice`];
    report({ code: 'invalid-value', path, onKey: true, message, help: 'remove one of them' });
  }
  return seen.size > 0 ? withLowerCaseNames(headers) : undefined;
}

function compileTimes(written: ApiVersionDocument, at: Path, report: Report): Times {
  const times: Record<string, string> = {};
  for (const field of LIFECYCLE_TIMES) {
    const path = [...at, field];
    const time = compileTimestamp(written[field], path, report);
    if (time === undefined) continue;
    const [later] = Object.entries(times).find(([, earlier]) => earlier > time) ?? [];
    if (later) {
      const help = `put the times in the order ${LIFECYCLE_TIMES.join(', ')}`;
      report({ code: 'invalid-value', path, message: `${field} is before ${later}`, help });
    }
    times[field] = time;
  }
  return times;
}

function compilePlan(plan: PlanDocument, at: Path, report: Report): CompiledPlan {
  const { rateLimit, quota, approvalRequired = false } = plan;
  if (quota) checkWindow(quota.window, [...at, 'quota', 'window'], report);
  return {
    ...plan,
    rateLimit: rateLimit && { burst: rateLimit.perSecond, ...rateLimit },
    quota: quota && { unit: 'requests', ...quota },
    approvalRequired,
  };
}
