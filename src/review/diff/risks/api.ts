import { isDeepStrictEqual } from 'node:util';
import { parseDuration } from '../../../base/duration.ts';
import type {
  ApiRoute,
  CompiledApi,
  CompiledApiVersion,
  CompiledPlan,
} from '../../../model/gateway/api.ts';
import { ANY_REST, ANY_SEGMENT, foldCase, patternOf } from '../../../model/gateway/api-route.ts';
import { findAffectedConsumers, versionPairs } from '../lifecycle.ts';
import type { AffectedConsumer } from '../report.ts';
import { type RiskRule, type RiskRules, withNames } from './rule.ts';

const originsOf = (api: CompiledApi | undefined): string[] =>
  (api?.versions ?? []).flatMap(({ upstream }) => URL.parse(upstream)?.origin ?? []);

/** A rule that names what `find` gives for the versions that are on both sides. */
function inSharedVersions(
  words: string,
  find: (was: CompiledApiVersion, is: CompiledApiVersion) => string[],
): RiskRule<CompiledApi> {
  return (pair) =>
    withNames(
      words,
      versionPairs(pair).flatMap(({ was, is }) => (is ? find(was, is) : [])),
    );
}

function overlap(one: ApiRoute, other: ApiRoute): boolean {
  if (one.method && other.method && one.method !== other.method) return false;
  const [left = [], right = []] = [one, other].map(({ path }) => patternOf(path).map(foldCase));
  for (let at = 0; at < Math.max(left.length, right.length); at++) {
    const segments = [left[at], right[at]];
    if (segments.includes(ANY_REST)) return true;
    if (segments.includes(undefined)) return false;
    if (left[at] !== right[at] && !segments.includes(ANY_SEGMENT)) return false;
  }
  return true;
}

/** The routes that are removed or changed, or that share requests with a new one. */
function affectedRoutes(was: CompiledApiVersion, is: CompiledApiVersion): string[] {
  const routeKey = ({ name, method, path }: ApiRoute): string =>
    `${name} ${method} ${patternOf(path)}`;
  const [old, kept] = [new Set(was.routes.map(routeKey)), new Set(is.routes.map(routeKey))];
  const added = is.routes.filter((route) => !old.has(routeKey(route)));
  return was.routes
    .filter((route) => !kept.has(routeKey(route)) || added.some((one) => overlap(one, route)))
    .map(({ name }) => `${name} of ${was.version}`);
}

function allowsMore(was: CompiledPlan, is: CompiledPlan): boolean {
  const above = (old = Infinity, next = Infinity): boolean => next > old;
  const [counted, counts] = [was, is].map(
    ({ quota }) => quota && [quota.unit, parseDuration(quota.window) ?? quota.window],
  );
  return (
    above(was.rateLimit?.perSecond, is.rateLimit?.perSecond) ||
    above(was.rateLimit?.burst, is.rateLimit?.burst) ||
    above(was.quota?.limit, is.quota?.limit) ||
    (counted !== undefined && !isDeepStrictEqual(counted, counts)) ||
    (was.approvalRequired && !is.approvalRequired)
  );
}

function loosenedPlans(was: CompiledApiVersion, is: CompiledApiVersion): string[] {
  return was.plans
    .filter((old) => is.plans.some((plan) => plan.name === old.name && allowsMore(old, plan)))
    .map(({ name }) => `${name} of ${was.version}`);
}

/** Another secret may give callers other rights, and a header that is removed becomes theirs to set. */
function changedHeaders(was: CompiledApiVersion, is: CompiledApiVersion): string[] {
  return Object.keys({ ...was.headers, ...is.headers })
    .filter((name) => !isDeepStrictEqual(was.headers?.[name], is.headers?.[name]))
    .map((name) => `${name} of ${was.version}`);
}

const widenedCors: RiskRule<CompiledApi> = ({ before, after }) => {
  const [was, is] = [before?.cors, after?.cors];
  if (!is) return undefined;
  if (is.credentials && !was?.credentials) {
    return withNames('takes calls with cookies from pages of', is.origins);
  }
  const isNew = (origin: string): boolean =>
    !was?.origins.some((old) => old === origin || old === '*');
  const exposed = is.exposeHeaders?.filter((name) => !was?.exposeHeaders?.includes(name)) ?? [];
  return (
    withNames('takes calls from pages of', is.origins.filter(isNew)) ||
    withNames('lets pages read the header', exposed)
  );
};

export const apiRules: RiskRules<CompiledApi> = (sides) => {
  const known = new Set(sides.pairs.flatMap(({ before }) => originsOf(before)));
  const affectsConsumers =
    (effect: AffectedConsumer['effect'], verb: string): RiskRule<CompiledApi> =>
    (pair) => {
      const reached = findAffectedConsumers(pair, sides).filter((one) => one.effect === effect);
      const versions = [...new Set(reached.map(({ version }) => version))].join(', ');
      const apps = [...new Set(reached.map(({ app }) => app))];
      return withNames(`${verb} ${versions}, which affects`, apps);
    };
  return {
    'new-outbound-host': ({ after }) =>
      withNames(
        'sends data to a new host,',
        [...new Set(originsOf(after))].filter((origin) => !known.has(origin)),
      ),
    'upstream-changed': inSharedVersions('has a different upstream for', (was, is) =>
      was.state !== 'draft' && (was.upstream !== is.upstream || was.finalSlash !== is.finalSlash)
        ? [was.version]
        : [],
    ),
    'upstream-headers-changed': inSharedVersions(
      'changes what its upstream gets in',
      changedHeaders,
    ),
    'cors-widened': widenedCors,
    'route-changed': inSharedVersions('may take requests out of the route', affectedRoutes),
    'plan-loosened': inSharedVersions('may allow more on the plan', loosenedPlans),
    'version-deprecated': affectsConsumers('deprecated', 'deprecates'),
    'version-retired': affectsConsumers('retired', 'retires'),
    'version-removed': affectsConsumers('removed', 'removes'),
  };
};
