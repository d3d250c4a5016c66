import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ListedApi } from '../../../gateway/catalog/listing.ts';
import type { CompiledPlan } from '../../../model/gateway/api.ts';
import { Badge, Button, Card, count, Empty, Field } from '../../ui/index.ts';
import { LifecycleWarning, State } from './lifecycle.tsx';

type Version = ListedApi['versions'][number];

export interface Offer {
  readonly api: string;
  readonly version: Version;
  readonly plan: CompiledPlan;
}

type Subscribe = (offer: Offer) => void;

const STEP = 20;
const SEARCHABLE_FROM = 4;

const STATE_ORDER = ['published', 'deprecated', 'draft', 'retired'];

function offeredFirst(versions: readonly Version[]): Version[] {
  const rank = ({ state }: Version): number => STATE_ORDER.indexOf(state);
  return versions.toReversed().sort((one, other) => rank(one) - rank(other));
}

interface ApiListProps {
  readonly apis: readonly ListedApi[];
  readonly onSubscribe: Subscribe;
}

export function ApiList({ apis, onSubscribe }: ApiListProps): VNode {
  const [search, setSearch] = useState('');
  const [shown, setShown] = useState(STEP);
  if (apis.length === 0) {
    return (
      <Card>
        <Empty icon="portal" title="No APIs are published">
          Add an <code>Api</code> document with a version and a plan, and the gateway serves it.
        </Empty>
      </Card>
    );
  }
  const found = apis.filter(({ name, description = '' }) =>
    `${name} ${description}`.toLowerCase().includes(search.trim().toLowerCase()),
  );
  return (
    <>
      {(apis.length >= SEARCHABLE_FROM || search) && (
        <Field label="Search APIs" type="search" value={search} onChange={setSearch} />
      )}
      {found.length === 0 && <Empty icon="search" title="No API matches" />}
      {found.slice(0, shown).map(({ name, description, versions }) => (
        <Card
          key={name}
          title={name}
          description={description}
          actions={<code>/gateway/{name}</code>}
        >
          {offeredFirst(versions).map((one) => (
            <ApiVersion key={one.version} api={name} version={one} onSubscribe={onSubscribe} />
          ))}
        </Card>
      ))}
      {found.length > shown && <Button onClick={() => setShown(shown + STEP)}>Show more</Button>}
    </>
  );
}

interface VersionProps extends Omit<Offer, 'plan'> {
  readonly onSubscribe: Subscribe;
}

function ApiVersion({ api, version, onSubscribe }: VersionProps): VNode {
  const { state, upstream, plans } = version;
  const isOffered = state === 'published' || state === 'deprecated';
  return (
    <div class="stack portal-version">
      <div class="row">
        <h3>{version.version}</h3>
        <State of={state} />
        {upstream && <code class="muted prose">{upstream}</code>}
      </div>
      <LifecycleWarning of={version} />
      {isOffered && plans.length === 0 && <p class="muted">It has no plan to subscribe to.</p>}
      {state !== 'retired' && plans.length > 0 && (
        <div class="portal-plans">
          {plans.map((plan) => (
            <div key={plan.name} class="portal-plan">
              <div class="row spread">
                <h4>{plan.name}</h4>
                {plan.approvalRequired && <Badge icon="lock">Needs approval</Badge>}
              </div>
              <PlanTerms {...plan} />
              {isOffered && (
                <footer>
                  <Button
                    label={`Subscribe to ${api} ${version.version}, plan ${plan.name}`}
                    onClick={() => onSubscribe({ api, version, plan })}
                  >
                    Subscribe
                  </Button>
                </footer>
              )}
            </div>
          ))}
        </div>
      )}
    </div>
  );
}

export function PlanTerms({ rateLimit, quota, billingModel, terms }: CompiledPlan): VNode {
  return (
    <>
      <p>
        {rateLimit
          ? `${count(rateLimit.perSecond, 'request')} a second, bursts of ${count(rateLimit.burst)}`
          : 'No rate limit'}
      </p>
      <p>{quota ? `${count(quota.limit)} ${quota.unit} per ${quota.window}` : 'No quota'}</p>
      {billingModel && <p class="muted prose">Billing: {billingModel}</p>}
      {terms && <p class="muted prose">{terms}</p>}
    </>
  );
}
