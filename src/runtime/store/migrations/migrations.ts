// The database schema, as numbered migrations that a node applies when it starts. Each file also
// declares the row types of the tables that it creates.

import type { Kysely } from 'kysely';
import type { DialectName } from '../database.ts';
import { createJobs } from './001-jobs.ts';
import { createCounters } from './002-counters.ts';
import { createAudit } from './003-audit.ts';
import { createStreams } from './004-streams.ts';
import { createFleet } from './005-fleet.ts';
import { createApprovals } from './006-approvals.ts';
import { createModeration } from './007-moderation.ts';
import { createDeliveries } from './008-deliveries.ts';
import { createWorkflows } from './009-workflows.ts';
import { createEvents } from './010-events.ts';
import { createAlerts } from './011-alerts.ts';
import { createCanaryCounts } from './012-canary-counts.ts';
import { createApprovalRetries } from './013-approval-retries.ts';
import { addFairQueues } from './014-fair-queues.ts';
import { createIndexes } from './015-indexes.ts';
import { markAuditFormat2 } from './016-audit-format-2.ts';
import { addDeliveryOrder } from './017-delivery-order.ts';
import { createAlertAudiences } from './018-alert-audiences.ts';
import { createInsights } from './019-insights.ts';
import { addSearch } from './020-search.ts';

/** `isNew` says that the database had no tables of Bylaw, so no node is using it. */
export type Migration = (
  db: Kysely<unknown>,
  dialect: DialectName,
  isNew: boolean,
) => Promise<void>;

/**
 * In the order they run. A released migration is never changed or renamed. A release that changes
 * what a column or a job holds must add a migration, even an empty one: an unknown migration is
 * what tells older nodes to stop taking jobs.
 */
export const MIGRATIONS: Readonly<Record<string, Migration>> = {
  '001-jobs': createJobs,
  '002-counters': createCounters,
  '003-audit': createAudit,
  '004-streams': createStreams,
  '005-fleet': createFleet,
  '006-approvals': createApprovals,
  '007-moderation': createModeration,
  '008-deliveries': createDeliveries,
  '009-workflows': createWorkflows,
  '010-events': createEvents,
  '011-alerts': createAlerts,
  '012-canary-counts': createCanaryCounts,
  '013-approval-retries': createApprovalRetries,
  '014-fair-queues': addFairQueues,
  '015-indexes': createIndexes,
  '016-audit-format-2': markAuditFormat2,
  '017-delivery-order': addDeliveryOrder,
  '018-alert-audiences': createAlertAudiences,
  '019-insights': createInsights,
  '020-search': addSearch,
};
