# yaml-language-server: $schema=../schemas/bylaw.json
apiVersion: bylaw/v1
kind: Test
name: spend
cases:
  - name: expensive production calls are blocked
    request: { environment: production, cost: 2 }
    expect: { decision: block, violations: [finance-cost-cap] }
  - name: exactly one dollar is within the cap
    request: { environment: production, cost: 1, metadata: { costCenter: research } }
    expect: { decision: allow, shadow: [] }
  - name: the cap is for production only
    request: { environment: staging, cost: 2 }
    expect: { decision: allow }
  - name: the annual report may cost more, until its exception expires
    now: 2039-12-31T12:00:00Z
    steps:
      - request: &report { environment: production, agentId: annual-report, cost: 5 }
        expect: { decision: allow, exceptions: [annual-report] }
      - { after: 1d, request: *report, expect: { decision: block } }
  - name: a missing cost center is only reported
    request: { environment: production, cost: 0.1 }
    expect: { decision: allow, shadow: [require-cost-center] }
