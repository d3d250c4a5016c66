// The API portal: the gateway's APIs and subscriptions. A new subscription is only drafted here
// (draft.ts), as a file to propose in a pull request.

import './portal.css';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ListedApi, ListedSubscription } from '../../../gateway/catalog/listing.ts';
import type { RepositorySettings } from '../../../model/snapshot/snapshot.ts';
import { get, getAll } from '../../api/client.ts';
import { useData } from '../../api/use-data.ts';
import { Loaded, Page, Tabs, useParameter } from '../../ui/index.ts';
import { ApiList, type Offer } from './catalog.tsx';
import { SubscribeDialog } from './subscribe.tsx';
import { Subscriptions } from './subscriptions.tsx';

const REFRESH_MS = 10_000;

const VIEWS = [
  ['apis', 'APIs'],
  ['subscriptions', 'Subscriptions'],
] as const;

interface Portal {
  readonly apis: readonly ListedApi[];
  readonly subscriptions: readonly ListedSubscription[];
  readonly repository: RepositorySettings | null;
}

async function loadPortal(signal: AbortSignal): Promise<Portal> {
  const [apis, subscriptions, { repository }] = await Promise.all([
    getAll<ListedApi>('/v1/apis', { signal }),
    getAll<ListedSubscription>('/v1/subscriptions', { signal }),
    get<Pick<Portal, 'repository'>>('/v1/apis', { signal, query: { limit: 1 } }),
  ]);
  return { apis, subscriptions, repository };
}

export function PortalPage(): VNode {
  const [view, setView] = useParameter('view', 'apis');
  const data = useData(loadPortal, [], REFRESH_MS);
  const [offer, setOffer] = useState<Offer>();
  return (
    <Page title="Portal" description="The APIs behind the gateway, and who is subscribed to them.">
      <Tabs label="Section" options={VIEWS} value={view} onChange={setView} />
      <Loaded data={data} what="the APIs">
        {({ apis, subscriptions }) =>
          view === 'subscriptions' ? (
            <Subscriptions all={subscriptions} />
          ) : (
            <ApiList apis={apis} onSubscribe={setOffer} />
          )
        }
      </Loaded>
      {offer && data.value && (
        <SubscribeDialog
          offer={offer}
          existing={data.value.subscriptions}
          repository={data.value.repository}
          onClose={() => setOffer(undefined)}
        />
      )}
    </Page>
  );
}
