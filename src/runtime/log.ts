// The runtime is what every feature of a node builds on: its database (store/), the snapshot it
// runs (snapshots/), the other nodes (fleet/), the audit trail (audit/), calls to other services
// (outbound/), its metrics (metrics/), and its log, which this file defines.

import { stringifyExactJson } from '../base/exact-json.ts';

export type LogLevel = 'info' | 'warn' | 'error';

/**
 * Every event that a node logs, with its level. `warn` is a failure that the node tries again or
 * can do without. `error` is one that needs an operator: a bug, an outage, lost data or a refusal.
 */
export const LOG_LEVELS = {
  listening: 'info',
  internal_error: 'error',
  'model.provider_failed': 'warn',
  'model.unsettled': 'warn',
  'policy.error': 'error',

  applied: 'info',
  refused: 'error',
  failed: 'warn',
  recovered: 'info',

  store_unavailable: 'error',
  store_recovered: 'info',
  store_superseded: 'error',
  job_failed: 'error',
  clock_stepped: 'warn',
  jobs_rescheduled: 'warn',
  index_building: 'info',
  index_built: 'info',

  audit_failed: 'error',
  audit_dropping: 'error',
  audit_lost: 'error',
  audit_recovered: 'info',
  audit_chain_changed: 'error',
  audit_rewound: 'error',
  audit_upkeep_failed: 'warn',

  insights_unsaved: 'warn',
  insights_lost: 'error',

  heartbeat_failed: 'warn',
  sign_off_failed: 'warn',
  duplicate_node_id: 'error',

  webhook_attempt_failed: 'warn',
  webhook_not_queued: 'error',

  'mcp.upstream_failed': 'warn',
  'gateway.upstream_failed': 'warn',
  'gateway.bytes_uncounted': 'warn',
  'gateway.store_unavailable': 'error',

  'provider.message': 'info',
  'alert.refused': 'error',
  'alert.unreadable': 'error',
  'schedule.error': 'error',
} as const satisfies Record<string, LogLevel>;

export type LogEvent = keyof typeof LOG_LEVELS;

/** Writes one line of the node's log. The fields of `details` become fields of the line. */
export type Log = (event: LogEvent, details: object) => void;

/** One line of JSON. If `details` has a `level` of its own, that is written as `details.level`. */
export function formatLogLine(time: Date, nodeId: string, event: string, details: object): string {
  const { level: ownLevel, ...fields }: { level?: unknown } = details;
  return stringifyExactJson({
    time: time.toISOString(),
    level: Object.hasOwn(LOG_LEVELS, event) ? LOG_LEVELS[event as LogEvent] : 'error',
    event,
    node: nodeId,
    ...fields,
    'details.level': ownLevel,
  });
}
