import { quote } from '../../base/text.ts';
import type {
  CompiledApiVersion,
  CompiledPlan,
  CompiledSubscription,
  VersionState,
} from '../../model/gateway/api.ts';
import { type Lifecycle, lifecycleOf, stateAt } from '../../model/gateway/api-lifecycle.ts';
import type { Cors } from '../../model/schema/api.ts';
import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import { RouteMatcher } from './route-matcher.ts';

/** One version of an API, ready for requests. */
export interface ServedVersion {
  readonly version: CompiledApiVersion;
  readonly lifecycle: Lifecycle;
  readonly routes: RouteMatcher;
}

/** A subscription with what it refers to. It is the same object for each request. */
export interface ResolvedSubscription extends ServedVersion {
  readonly subscription: CompiledSubscription;
  readonly plan: CompiledPlan;
}

export interface AccessGranted {
  readonly granted: true;
  readonly subscribed: ResolvedSubscription;
  readonly state: Extract<VersionState, 'published' | 'deprecated'>;
}

const STATUSES = {
  unknown_api: 404,
  not_subscribed: 403,
  pending_approval: 403,
  suspended: 403,
  not_published: 403,
  retired: 410,
} as const;

export interface AccessRefused {
  readonly granted: false;
  readonly reason: keyof typeof STATUSES;
  readonly status: 403 | 404 | 410;
  /** For the caller. */
  readonly message: string;
  /** The subscription that was refused, if there is one. */
  readonly subscribed?: ResolvedSubscription;
}

interface ServedApi {
  readonly cors: Cors | undefined;
  readonly versions: ReadonlyMap<string, ServedVersion>;
  /** By the name of the key, lowest version first. */
  readonly subscribers: Map<string, ResolvedSubscription[]>;
}

type CatalogContent = Pick<SnapshotContent, 'apis' | 'subscriptions'>;

/** Who may call which version of which API. */
class ApiCatalog {
  readonly #apis = new Map<string, ServedApi>();

  constructor({ apis, subscriptions }: CatalogContent) {
    for (const { name, cors, versions } of apis) {
      const served = versions.map((version) => [version.version, prepareVersion(version)] as const);
      this.#apis.set(name, { cors, versions: new Map(served), subscribers: new Map() });
    }
    for (const subscription of subscriptions) this.#subscribe(subscription);
  }

  corsOf(api: string): Cors | undefined {
    return this.#apis.get(api)?.cors;
  }

  /** For `eval` and tests, whose requests name a consumer and have no key. */
  versionOf(api: string, version: string): ServedVersion | undefined {
    return this.#apis.get(api)?.versions.get(version);
  }

  /** `key` is the name of an ApiKey, and `wanted` the value of `X-Api-Version`. */
  lookUp(
    key: string,
    api: string,
    wanted: string | undefined,
    nowMs: number,
  ): AccessGranted | AccessRefused {
    const served = this.#apis.get(api);
    if (!served) return refuse('unknown_api', `there is no API named ${quote(api)}`);
    const subscriptions = served.subscribers.get(key) ?? [];
    const subscribed = wanted
      ? withVersion(subscriptions, wanted.toLowerCase())
      : defaultSubscription(subscriptions, nowMs);
    if (subscribed) return checkSubscription(subscribed, subscriptions, nowMs);
    const what = wanted ? `version ${quote(wanted)} of ${api}` : api;
    return refuse(
      'not_subscribed',
      `the key has no subscription to ${what}${versionHint(subscriptions, nowMs)}`,
    );
  }

  #subscribe(subscription: CompiledSubscription): void {
    const api = this.#apis.get(subscription.api);
    const served = api?.versions.get(subscription.version);
    const plan = served?.version.plans.find(({ name }) => name === subscription.plan);
    if (!api || !served || !plan) return;
    const subscriptions = [
      ...(api.subscribers.get(subscription.key) ?? []),
      { ...served, subscription, plan },
    ];
    const inOrder = [...api.versions.keys()].flatMap(
      (version) => withVersion(subscriptions, version) ?? [],
    );
    api.subscribers.set(subscription.key, inOrder);
  }
}

const CATALOGS = new WeakMap<CatalogContent, ApiCatalog>();

/** The catalog of a snapshot, which is built once. */
export function catalogOf(content: CatalogContent): ApiCatalog {
  const known = CATALOGS.get(content);
  if (known) return known;
  const catalog = new ApiCatalog(content);
  CATALOGS.set(content, catalog);
  return catalog;
}

function prepareVersion(version: CompiledApiVersion): ServedVersion {
  return { version, lifecycle: lifecycleOf(version), routes: new RouteMatcher(version.routes) };
}

function withVersion(
  subscriptions: readonly ResolvedSubscription[],
  wanted: string,
): ResolvedSubscription | undefined {
  return subscriptions.find(({ version }) => version.version === wanted);
}

/**
 * The key's lowest version that has been published and approved, even if retired or suspended:
 * a caller that names no version is never moved to another one by the clock.
 */
function defaultSubscription(
  subscriptions: readonly ResolvedSubscription[],
  nowMs: number,
): ResolvedSubscription | undefined {
  if (subscriptions.length === 1) return subscriptions[0];
  const hasStarted = ({ subscription, lifecycle }: ResolvedSubscription): boolean =>
    subscription.status !== 'pending_approval' && nowMs >= lifecycle.published;
  return subscriptions.find(hasStarted) ?? subscriptions[0];
}

function checkSubscription(
  subscribed: ResolvedSubscription,
  subscriptions: readonly ResolvedSubscription[],
  nowMs: number,
): AccessGranted | AccessRefused {
  const { name, status, api, version } = subscribed.subscription;
  const state = stateAt(subscribed.lifecycle, nowMs);
  if (status === 'active' && (state === 'published' || state === 'deprecated')) {
    return { granted: true, subscribed, state };
  }
  const refuseWith = (reason: AccessRefused['reason'], message: string): AccessRefused => ({
    ...refuse(reason, message + versionHint(subscriptions, nowMs)),
    subscribed,
  });
  if (status === 'suspended') return refuseWith(status, `the subscription ${name} is suspended`);
  if (status !== 'active')
    return refuseWith(status, `the subscription ${name} is not approved yet`);
  return state === 'retired'
    ? refuseWith('retired', `${api} ${version} is retired`)
    : refuseWith('not_published', `${api} ${version} is not published yet`);
}

function versionHint(subscriptions: readonly ResolvedSubscription[], nowMs: number): string {
  const usable = subscriptions
    .filter(({ subscription }) => subscription.status === 'active')
    .filter(({ lifecycle }) => nowMs >= lifecycle.published && nowMs < lifecycle.retired)
    .map(({ version }) => version.version);
  return usable.length === 0 ? '' : `; X-Api-Version can be ${usable.join(' or ')}`;
}

function refuse(reason: AccessRefused['reason'], message: string): AccessRefused {
  return { granted: false, reason, status: STATUSES[reason], message };
}
