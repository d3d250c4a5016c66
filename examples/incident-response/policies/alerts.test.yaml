apiVersion: bylaw/v1
kind: Test
name: alerts
cases:
  - name: an alert is enriched and sent, once in five minutes
    entry: dispatch
    steps:
      - request: &alert
          namespace: incidents
          tenant: shop
          provider: chat
          actionType: alert
          payload: { severity: medium }
        expect:
          outcome: executed
          payload: { severity: medium, runbook: https://runbooks.example.com/triage }
      - { after: 299s, request: *alert, expect: { outcome: deduplicated } }
      - { after: 1s, request: *alert, expect: { outcome: executed } }

  - name: the test environment pages nobody
    entry: dispatch
    request: { <<: *alert, payload: { severity: critical, environment: test } }
    expect: { outcome: suppressed, policy: no-test-alerts }

  - name: the severity decides between a workflow and a group
    entry: dispatch
    steps:
      - request: { <<: *alert, payload: { severity: critical } }
        expect: { outcome: workflow_started }
      - request: { <<: *alert, payload: { severity: high } }
        expect: { outcome: workflow_started }
      - request: { <<: *alert, payload: { severity: low, service: search } }
        expect: { outcome: grouped }
      - request: { <<: *alert, payload: { severity: low } }
        expect: { outcome: executed, faults: [batch-low] }

  - name: 20 alerts a minute for each tenant, not counting repeats
    entry: dispatch
    steps:
      - { repeat: 5, request: *alert }
      - { request: { <<: *alert, dedupKey: k2 } }
      - { request: { <<: *alert, dedupKey: k3 } }
      - { request: { <<: *alert, dedupKey: k4 } }
      - { request: { <<: *alert, dedupKey: k5 } }
      - { request: { <<: *alert, dedupKey: k6 } }
      - { request: { <<: *alert, dedupKey: k7 } }
      - { request: { <<: *alert, dedupKey: k8 } }
      - { request: { <<: *alert, dedupKey: k9 } }
      - { request: { <<: *alert, dedupKey: k10 } }
      - { request: { <<: *alert, dedupKey: k11 } }
      - { request: { <<: *alert, dedupKey: k12 } }
      - { request: { <<: *alert, dedupKey: k13 } }
      - { request: { <<: *alert, dedupKey: k14 } }
      - { request: { <<: *alert, dedupKey: k15 } }
      - { request: { <<: *alert, dedupKey: k16 } }
      - { request: { <<: *alert, dedupKey: k17 } }
      - { request: { <<: *alert, dedupKey: k18 } }
      - { request: { <<: *alert, dedupKey: k19 } }
      - { request: { <<: *alert, dedupKey: k20 }, expect: { outcome: executed } }
      - request: &another { <<: *alert, dedupKey: another }
        expect: { outcome: throttled }
      - { request: { <<: *alert, tenant: warehouse }, expect: { outcome: executed } }
      - { after: 1m, request: *another, expect: { outcome: executed } }

  - name: 100 actions an hour
    entry: dispatch
    steps:
      - { repeat: 100, request: &note { <<: *alert, actionType: note }, expect: { outcome: executed } }
      - { after: 59m, request: *alert, expect: { outcome: quota_exceeded } }
      - { after: 1m, request: *note, expect: { outcome: executed } }
