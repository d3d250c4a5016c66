// The Delivery page: a tab each for providers, dead letters, workflow runs, groups and tracked
// events. An action that cannot be undone is confirmed first (changes.tsx).

import './delivery.css';
import type { ComponentType, VNode } from 'preact';
import { type AccessRequirement, AUDITS_ALL, isAllowedTo, useCaller } from '../../api/caller.ts';
import { Needs, navigate, Page, Tabs, useParameter } from '../../ui/index.ts';
import { DeadLettersTab } from './dead-letters.tsx';
import { EventsTab } from './events.tsx';
import { GroupsTab } from './groups.tsx';
import { ProvidersTab } from './providers.tsx';
import { RunsTab } from './runs.tsx';

interface Section extends AccessRequirement {
  readonly name: string;
  readonly title: string;
  readonly View: ComponentType;
}

const SECTIONS: readonly Section[] = [
  { name: 'providers', title: 'Providers', View: ProvidersTab, ...AUDITS_ALL },
  { name: 'runs', title: 'Workflow runs', View: RunsTab, roles: ['client', 'auditor'] },
  { name: 'events', title: 'Events', View: EventsTab, roles: ['client', 'auditor'] },
  { name: 'groups', title: 'Groups', View: GroupsTab, roles: ['client', 'auditor'] },
  { name: 'dead-letters', title: 'Dead letters', View: DeadLettersTab, roles: ['auditor'] },
];

export function DeliveryPage(): VNode {
  const caller = useCaller();
  const [wanted] = useParameter('view');
  const section =
    SECTIONS.find(({ name }) => name === wanted) ??
    SECTIONS.find((one) => isAllowedTo(caller, one));
  return (
    <Page title="Delivery" description="What became of the messages that policies let through.">
      <Tabs
        label="Section"
        options={SECTIONS.map(({ name, title }) => [name, title] as const)}
        value={section?.name ?? ''}
        onChange={(name) => navigate(`/delivery?view=${name}`)}
      />
      {section && (
        <Needs roles={section.roles} allTenants={section.allTenants}>
          <section.View />
        </Needs>
      )}
    </Page>
  );
}
