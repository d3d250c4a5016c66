import { quote, suggest } from '../../base/text.ts';
import type { DiagnosticCode } from '../../model/diagnostic.ts';
import {
  type CompiledApi,
  type CompiledPlan,
  type CompiledSubscription,
  subscriptionStatus,
} from '../../model/gateway/api.ts';
import type { SubscriptionDocument } from '../../model/schema/subscription.ts';
import type { Declared, ValidFields } from '../finding.ts';

type Subscription = Declared<CompiledSubscription>;
type Apis = ReadonlyMap<string, Declared<CompiledApi>>;

export function compileSubscription(
  document: ValidFields<SubscriptionDocument>,
): CompiledSubscription {
  const { name, description, app = '', key = '', api = '', version = '', plan = '' } = document;
  const { approvedBy, suspended = false } = document;
  // It stays so until its plan is found.
  const status = 'pending_approval';
  return { name, description, app, key, api, version, plan, approvedBy, suspended, status };
}

/** Checks what subscriptions refer to, and gives each its status. */
export function resolveSubscriptions(
  subscriptions: Map<string, Subscription>,
  apis: Apis,
  keys: ReadonlyMap<string, unknown>,
): void {
  checkDistinct(subscriptions.values());
  for (const [name, subscription] of subscriptions) {
    const { compiled } = subscription;
    if (!keys.has(compiled.key)) {
      const help = suggest(compiled.key, keys.keys(), 'make one with "bylaw keys create"');
      reportUnknown(subscription, 'key', 'there is no ApiKey named', help);
    }
    const status = subscriptionStatus(compiled, planOf(subscription, apis));
    subscriptions.set(name, { ...subscription, compiled: { ...compiled, status } });
  }
}

function planOf(subscription: Subscription, apis: Apis): CompiledPlan | undefined {
  const wanted = subscription.compiled;
  const api = apis.get(wanted.api);
  if (!api) {
    const help = suggest(wanted.api, apis.keys(), 'add a document of kind Api');
    return reportUnknown(subscription, 'api', 'there is no Api named', help);
  }
  const { versions } = api.compiled;
  // Its versions were dropped, for a reason that has been reported.
  if (versions.length === 0) return undefined;
  const version = versions.find((one) => one.version === wanted.version);
  if (!version) {
    const help = `its versions are ${versions.map((one) => one.version).join(', ')}`;
    return reportUnknown(subscription, 'version', `${wanted.api} has no version`, help);
  }
  const plan = version.plans.find(({ name }) => name === wanted.plan);
  if (plan) return plan;
  const names = version.plans.map(({ name }) => name);
  const otherwise = names.length > 0 ? `its plans are ${names.join(', ')}` : 'add it to plans';
  const help = suggest(wanted.plan, names, otherwise);
  return reportUnknown(subscription, 'plan', `${wanted.api} ${wanted.version} has no plan`, help);
}

const CODES = {
  key: 'unknown-key',
  api: 'unknown-api',
  version: 'unknown-version',
  plan: 'unknown-plan',
} as const satisfies Record<string, DiagnosticCode>;

function reportUnknown(
  { compiled, input }: Subscription,
  field: keyof typeof CODES,
  words: string,
  help: string,
): undefined {
  // An empty one was missing or invalid, which has been reported.
  if (compiled[field] === '') return;
  const message = `${words} ${quote(compiled[field])}`;
  input.report({ code: CODES[field], path: [field], message, help });
}

/** A request gives a key, an API and a version, so those must lead to one subscription. */
function checkDistinct(subscriptions: Iterable<Subscription>): void {
  const owners = new Map<string, Subscription>();
  for (const subscription of subscriptions) {
    const { key, api, version } = subscription.compiled;
    if (!key || !api || !version) continue;
    const identity = `${key} ${api} ${version}`;
    const owner = owners.get(identity);
    if (!owner) {
      owners.set(identity, subscription);
      continue;
    }
    const first = owner.input.placeOf?.(['name']);
    const other = quote(owner.compiled.name) + (first ? `, at ${first.file}:${first.line}` : '');
    subscription.input.report({
      code: 'duplicate-subscription',
      path: ['key'],
      message: `this key already subscribes to ${api} ${version}, by ${other}`,
      help: 'remove one, or give each its own key: requests could not be told apart',
    });
  }
}
