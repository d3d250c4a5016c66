import type { JobTables } from './migrations/001-jobs.ts';
import type { CounterTables } from './migrations/002-counters.ts';
import type { AuditTables } from './migrations/003-audit.ts';
import type { StreamTables } from './migrations/004-streams.ts';
import type { FleetTables } from './migrations/005-fleet.ts';
import type { ApprovalTables } from './migrations/006-approvals.ts';
import type { ModerationTables } from './migrations/007-moderation.ts';
import type { DeliveryTables } from './migrations/008-deliveries.ts';
import type { WorkflowTables } from './migrations/009-workflows.ts';
import type { EventTables } from './migrations/010-events.ts';
import type { AlertTables } from './migrations/011-alerts.ts';
import type { CanaryTables } from './migrations/012-canary-counts.ts';
import type { ApprovalRetryTables } from './migrations/013-approval-retries.ts';
import type { PacingTables, TenantColumn, WrittenAtColumn } from './migrations/014-fair-queues.ts';
import type { DelayedStatus, OrderColumns } from './migrations/017-delivery-order.ts';
import type { AlertAudienceTables } from './migrations/018-alert-audiences.ts';
import type { InsightTables } from './migrations/019-insights.ts';
import type { CreatedAtColumn } from './migrations/020-search.ts';

/** Every table. A feature types its own beside the migration that creates them. */
export interface Tables
  extends JobTables,
    CounterTables,
    Omit<DeliveryTables, 'deliveries'>,
    WorkflowTables,
    EventTables,
    AlertTables,
    AlertAudienceTables,
    AuditTables,
    StreamTables,
    FleetTables,
    CanaryTables,
    InsightTables,
    ApprovalTables,
    ApprovalRetryTables,
    PacingTables,
    ModerationTables {
  jobs: JobTables['jobs'] & TenantColumn & WrittenAtColumn;
  alerts: AlertTables['alerts'] & WrittenAtColumn;
  alert_notices: AlertTables['alert_notices'] & TenantColumn;
  deliveries: Omit<DeliveryTables['deliveries'], 'status'> & DelayedStatus & OrderColumns;
  moderations: ModerationTables['moderations'] & CreatedAtColumn;
  migrations: { name: string; applied_at: number };
}
