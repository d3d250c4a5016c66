apiVersion: bylaw/v1
kind: Settings
name: settings
audit: { redact: { fields: [api_key] } }
alerts:
  providers: [chat]
  groupAlertmanager: true
  environments: { staging: { resolveOneOffs: false } }
---
apiVersion: bylaw/v1
kind: Retention
name: default
audit: 90d
erase: { after: 365d }
---
apiVersion: bylaw/v1
kind: Policy
name: mask-input
evaluationOrder: 10
check:
  type: pii
  detect: [email, phone, secret, date_of_birth]
  regions: [GB]
  ignore: ["help@example.com"]
action: mask
---
apiVersion: bylaw/v1
kind: Policy
name: no-injection
prerequisites: [mask-input]
chainTrigger: always
check: { type: injection }
action: block
---
apiVersion: bylaw/v1
kind: Policy
name: no-shell
check: { type: tools, deny: ["shell_*"] }
action: block
---
apiVersion: bylaw/v1
kind: Policy
name: budget
when: { field: agentId, eq: buyer }
check: { type: spend, limit: 1, window: 30d, key: orgId }
action: block
---
apiVersion: bylaw/v1
kind: Policy
name: once-a-month
when: agentId.matches("(?i)^report") && metadata.?tier.orValue("free") == "free"
check: { type: rate_limit, limit: 1, window: 30d, key: agentId }
action: block
---
apiVersion: bylaw/v1
kind: Policy
name: payments
check: { type: expression, expression: 'tools.exists(tool, tool.startsWith("pay_"))' }
action: { type: require_approval, timeout: 7d }
---
apiVersion: bylaw/v1
kind: Chain
name: comments
policies: [refunds]
---
apiVersion: bylaw/v1
kind: Policy
name: refunds
appliesTo: [moderate]
check: { type: expression, expression: input.contains("refund") }
action: { type: require_approval, timeout: 7d }
---
apiVersion: bylaw/v1
kind: Validator
name: finance
type: http
url: https://validators.example.com/enforce
signingSecret: { secret: SIGNING }
---
apiVersion: bylaw/v1
kind: Webhook
name: on-call
url: https://hooks.example.com/bylaw
signingSecret: { secret: SIGNING }
events: [validator.failed]
---
apiVersion: bylaw/v1
kind: Policy
name: finance
when: environment == "finance"
check: { type: validator, validator: finance }
action: block
---
apiVersion: bylaw/v1
kind: Test
name: agents
cases:
  - name: a shell is blocked
    request: { tools: [shell_run] }
    expect: { decision: block, violations: [no-shell] }
