import { type ComponentChildren, createContext, type VNode } from 'preact';
import { useContext, useMemo } from 'preact/hooks';
import type { FleetNodePage } from '../../../runtime/fleet/fleet-node.ts';
import type { RecentReleaseList } from '../../../runtime/snapshots/recent-releases.ts';
import { AUDITS_ALL, isAllowedTo, useCaller } from '../../api/caller.ts';
import { get } from '../../api/client.ts';
import { type Data, useData } from '../../api/use-data.ts';
import { useLocation } from '../../ui/index.ts';
import { assessFleet, type Fleet, type NodeListing } from './assess.ts';

const REFRESH_MS = { fleetPage: 2000, elsewhere: 10_000, releases: 30_000 };
/** A node that hangs must not leave a green verdict on the screen. */
const TIMEOUT_MS = 10_000;

interface Watched {
  readonly fleet: Data<Fleet>;
  readonly releases: Data<RecentReleaseList>;
}

const WatchContext = createContext<Watched | undefined>(undefined);

/** Undefined for a key that may not read the fleet. */
export function useFleet(): Watched | undefined {
  return useContext(WatchContext);
}

async function listNodes(stop: AbortSignal): Promise<NodeListing> {
  const read = (cursor?: string): Promise<FleetNodePage> => {
    const signal = AbortSignal.any([stop, AbortSignal.timeout(TIMEOUT_MS)]);
    return get('/v1/fleet', { query: { limit: 1000, cursor }, signal });
  };
  let page = await read();
  const nodes = [...page.items];
  while (page.next !== null) {
    page = await read(page.next);
    if (page.databaseError === null) nodes.push(...page.items);
  }
  return { self: page.self, nodes, databaseError: page.databaseError };
}

interface WatchProps {
  readonly children: ComponentChildren;
}

/** One reading serves both the indicator and the Fleet page, so they never disagree. */
export function FleetWatch({ children }: WatchProps): ComponentChildren {
  return isAllowedTo(useCaller(), AUDITS_ALL) ? <Watching>{children}</Watching> : children;
}

function Watching({ children }: WatchProps): VNode {
  const pace = useLocation().path === '/fleet' ? REFRESH_MS.fleetPage : REFRESH_MS.elsewhere;
  const listed = useData(listNodes, [], pace);
  const self = listed.value?.self;
  // Apart from the nodes, since a registry that is down can make this one slow.
  const releases = useData(
    (signal) => get<RecentReleaseList>('/v1/releases', { signal }),
    [self?.desiredSnapshotId, self?.sequence],
    REFRESH_MS.releases,
  );
  const watched = useMemo(() => {
    const value = listed.value && assessFleet(listed.value, releases.value?.items[0]);
    return { fleet: { ...listed, value }, releases };
  }, [listed, releases]);
  return <WatchContext.Provider value={watched}>{children}</WatchContext.Provider>;
}
