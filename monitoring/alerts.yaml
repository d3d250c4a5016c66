# Prometheus alert rules for Bylaw nodes. docs/monitor/metrics.md explains each metric.
groups:
  - name: bylaw-evaluator
    rules:
      - alert: BylawEvaluatorErrorsLetRequestsThrough
        expr: sum by (job, instance) (increase(bylaw_faults_total{failure_mode="fail_open", shadow="false"}[5m])) > 0
        labels: { severity: critical }
        annotations:
          summary: A policy on {{ $labels.instance }} could not be evaluated, and requests passed it unchecked.
          description: bylaw_policy_faults_total names the policy. The faults of its audit records give the error.
      - alert: BylawEvaluatorErrorsBlockRequests
        expr: >-
          sum by (job, instance) (rate(bylaw_faults_total{failure_mode="fail_closed", shadow="false"}[5m]))
          / sum by (job, instance) (rate(bylaw_decisions_total[5m]) or rate(bylaw_dispatches_total[5m])) > 0.01
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: Evaluator errors block {{ $value | humanizePercentage }} of requests on {{ $labels.instance }}.
          description: bylaw_policy_faults_total names the policy. Often a request lacks a field that it reads.
      - alert: BylawShadowPolicyErrors
        expr: sum by (job, policy) (rate(bylaw_policy_faults_total{shadow="true"}[15m])) > 0
        for: 15m
        labels: { severity: info }
        annotations:
          summary: The shadow policy {{ $labels.policy }} cannot be evaluated on some requests.
          description: Fix it before it is enforced.
      - alert: BylawEvaluationSlow
        expr: histogram_quantile(0.99, sum by (job, instance, le) (rate(bylaw_evaluation_duration_seconds_bucket[5m]))) > 0.1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: One request in a hundred takes over 100 ms to evaluate on {{ $labels.instance }}.
          description: Look for expressions that loop over large lists or search long inputs.

  - name: bylaw-audit
    rules:
      - alert: BylawDatabaseDown
        expr: bylaw_database_up == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot read its database."
          description: In sync mode it refuses every decision. It recovers by itself when the database is back.
      - alert: BylawAuditWritesFailing
        expr: increase(bylaw_audit_write_failures_total[2m]) > 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot write to the audit trail."
          description: Check the database and the space on its disk.
      - alert: BylawAuditRecordsLost
        expr: increase(bylaw_audit_records_dropped_total[15m]) > 0
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} has dropped audit records."
          description: The buffer of records that no answer waits for was full.

  - name: bylaw-nodes
    rules:
      - alert: BylawNodeDown
        expr: up == 0 and on (job, instance) last_over_time(bylaw_ready[1h])
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped."
          description: The node is down, or the key that Prometheus uses is no longer valid.
      - alert: BylawNodeNotReady
        expr: bylaw_ready == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} has no snapshot to serve."
          description: lastSyncError in GET /v1/node says why.
      - alert: BylawSyncFailing
        expr: bylaw_sync_error == 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot follow its channel, and serves the last good release."
          description: lastSyncError in GET /v1/node says why.
      - alert: BylawNodesDisagree
        expr: count by (job, channel) (count by (job, channel, snapshot) (bylaw_snapshot_info)) > 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: The nodes on the channel {{ $labels.channel }} run different snapshots.
          description: bylaw_snapshot_sequence shows which are behind.
      - alert: BylawJobsLate
        expr: max by (job, queue) (bylaw_jobs_due) > 100
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: The queue {{ $labels.queue }} has {{ $value }} jobs that are due.
          description: The nodes are not keeping up with the job queue.
      - alert: BylawDeadLetters
        expr: max by (job, provider) (bylaw_dead_letters) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value }} messages to {{ $labels.provider }} have failed for good."
          description: GET /v1/dead-letters says why. Send each again or discard it.
      - alert: BylawProviderDown
        expr: max by (job, name) (bylaw_breaker_state{kind="provider",state="closed"} == bool 0) == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The breaker of the provider {{ $labels.name }} has not closed for 5 minutes.
          description: lastError in GET /v1/providers says why.
      - alert: BylawStreamReadersDropped
        expr: sum by (job, instance) (increase(bylaw_stream_readers_dropped_total[15m])) > 3
        labels: { severity: info }
        annotations:
          summary: Stream readers of {{ $labels.instance }} keep falling behind.
          description: Each resumes with no gap, but late. Narrow its filters or make it read faster.
