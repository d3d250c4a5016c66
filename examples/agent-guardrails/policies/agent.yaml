apiVersion: bylaw/v1
kind: Policy
name: no-injection
check: { type: injection }
action: block
shortCircuit: true
evaluationOrder: 10
message: The prompt looks like an attempt to override instructions
---
apiVersion: bylaw/v1
kind: Policy
name: safe-tools
check: { type: tools, deny: ['delete_*'] }
action: block
shortCircuit: true
evaluationOrder: 10
message: This agent may not delete anything
---
apiVersion: bylaw/v1
kind: Policy
name: mask-input
check: { type: pii, detect: [credit_card] }
action: mask
evaluationOrder: 20
---
apiVersion: bylaw/v1
kind: Policy
name: mask-output
phase: post
check: { type: pii, detect: [email] }
action: mask
---
apiVersion: bylaw/v1
kind: Policy
name: daily-budget
check: { type: spend, limit: 1, window: 24h, key: agentId }
action: block
message: The agent has used its budget
---
apiVersion: bylaw/v1
kind: Policy
name: refunds
when: '"refund" in tools'
check: { type: validator, validator: finance }
action: block
message: Finance does not allow this refund
---
apiVersion: bylaw/v1
kind: Validator
name: finance
type: http
url: https://finance.example.com/enforce
signingSecret: { secret: FINANCE_HMAC }
