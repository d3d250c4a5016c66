// The Live page: audit records as they are written. follow.ts reads the event stream and
// reconnects, and feed.tsx draws the newest records.

import './live.css';
import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { useCaller } from '../../api/caller.ts';
import { Field, Page, Tabs, useLocation, useParameter } from '../../ui/index.ts';
import { Feed } from './feed.tsx';
import { STREAMS } from './streams.ts';

/** The node applies these, so a rare record is found however busy the stream is. */
const FILTERS = {
  outcome: 'Outcome',
  policy: 'Policy',
  tenant: 'Tenant',
  actorId: 'Actor',
  onBehalfOf: 'On behalf of',
  action: 'Action',
};
const TYPING_MS = 300;

/** `text`, once it has stopped changing. */
function useDebounced(text: string): string {
  const [settled, setSettled] = useState(text);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(text), TYPING_MS);
    return () => clearTimeout(timer);
  }, [text]);
  return settled;
}

function Filter({ name, label }: { readonly name: string; readonly label: string }): VNode {
  const [value, setValue] = useParameter(name);
  const { tenants } = useCaller();
  const options =
    name === 'tenant' && tenants ? [['', 'All of yours'] as const, ...tenants] : undefined;
  return (
    <Field label={label} placeholder="Any" options={options} value={value} onChange={setValue} />
  );
}

export function LivePage(): VNode {
  const [name, setName] = useParameter('stream', STREAMS[0].name);
  const [search, setSearch] = useParameter('q');
  const { query } = useLocation();
  const typed = Object.keys(FILTERS).map((filter) => [filter, query.get(filter)?.trim()]);
  const filters = useDebounced(JSON.stringify(Object.fromEntries(typed)));
  const stream = STREAMS.find((one) => one.name === name) ?? STREAMS[0];
  return (
    <Page title="Live" description="Records from every node as they happen. Open one to see why.">
      <Tabs
        label="Stream"
        options={STREAMS.map((one) => [one.name, one.title] as const)}
        value={stream.name}
        onChange={setName}
      />
      <div class="live-filters">
        <Field
          label="Search"
          type="search"
          placeholder="Message or id"
          value={search}
          onChange={setSearch}
        />
        {Object.entries(FILTERS).map(([filter, label]) => (
          <Filter key={filter} name={filter} label={label} />
        ))}
      </div>
      <Feed
        key={stream.name + filters}
        stream={stream}
        filters={JSON.parse(filters)}
        search={search}
      />
    </Page>
  );
}
