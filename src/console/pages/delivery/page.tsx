import './delivery.css';
import type { ComponentType, VNode } from 'preact';
import { AUDITS_ALL, may, type Need, useCaller } from '../../api/caller.ts';
import { Needs, navigate, Page, Tabs, useParameter } from '../../ui/index.ts';
import { DeadLetters } from './dead-letters.tsx';
import { Events } from './events.tsx';
import { Groups } from './groups.tsx';
import { Providers } from './providers.tsx';
import { Runs } from './runs.tsx';

interface Section extends Need {
  readonly name: string;
  readonly title: string;
  readonly View: ComponentType;
}

const SECTIONS: readonly Section[] = [
  { name: 'providers', title: 'Providers', View: Providers, ...AUDITS_ALL },
  { name: 'runs', title: 'Workflow runs', View: Runs, roles: ['client', 'auditor'] },
  { name: 'events', title: 'Events', View: Events, roles: ['client', 'auditor'] },
  { name: 'groups', title: 'Groups', View: Groups, roles: ['client', 'auditor'] },
  { name: 'dead-letters', title: 'Dead letters', View: DeadLetters, roles: ['auditor'] },
];

export function DeliveryPage(): VNode {
  const caller = useCaller();
  const [wanted] = useParameter('view');
  const section =
    SECTIONS.find(({ name }) => name === wanted) ?? SECTIONS.find((one) => may(caller, one));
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
