// Each folder here is a page that starts at its page.tsx, except record/, which pages share.
// This file lists the pages, with the roles that each needs.

import type { ComponentType } from 'preact';
import { type AccessRequirement, AUDITS_ALL } from '../api/caller.ts';
import type { IconName } from '../ui/index.ts';
import { ApprovalsPage } from './approvals/page.tsx';
import { AuditPage } from './audit/page.tsx';
import { DeliveryPage } from './delivery/page.tsx';
import { FleetPage } from './fleet/page.tsx';
import { InsightsPage } from './insights/page.tsx';
import { LivePage } from './live/page.tsx';
import { PlaygroundPage } from './playground/page.tsx';
import { PoliciesPage } from './policies/page.tsx';
import { PortalPage } from './portal/page.tsx';

/** A page is at /console/NAME and below. A key that does not meet its need is told why. */
export interface PageEntry extends AccessRequirement {
  readonly name: IconName;
  readonly title: string;
  readonly view: ComponentType;
}

/** In the order of the navigation. The console opens the first that the key may see. */
export const PAGES: readonly PageEntry[] = [
  { name: 'fleet', title: 'Fleet', view: FleetPage, ...AUDITS_ALL },
  { name: 'live', title: 'Live', view: LivePage, roles: ['auditor'] },
  { name: 'insights', title: 'Insights', view: InsightsPage, roles: ['auditor'] },
  { name: 'policies', title: 'Policies', view: PoliciesPage, ...AUDITS_ALL },
  { name: 'playground', title: 'Playground', view: PlaygroundPage, roles: ['client'] },
  { name: 'approvals', title: 'Approvals', view: ApprovalsPage, roles: ['approver'] },
  { name: 'audit', title: 'Audit', view: AuditPage, roles: ['auditor'] },
  { name: 'delivery', title: 'Delivery', view: DeliveryPage, roles: ['client', 'auditor'] },
  { name: 'portal', title: 'Portal', view: PortalPage, roles: ['client', 'auditor'] },
];
