# yaml-language-server: $schema=../schemas/bylaw.json
# Lint checks policies against this schema, and a call that does not match it is blocked.
apiVersion: bylaw/v1
kind: Schema
name: refund
describes: { tool: refund }
schema:
  type: object
  required: [amount]
  properties:
    amount: { type: number, minimum: 0 }
---
apiVersion: bylaw/v1
kind: Variable
name: refund_limit
value: 100
---
apiVersion: bylaw/v1
kind: Policy
name: large-refunds
when: tool.name == "refund" && tool.args.amount > variables.refund_limit
action: require_approval
messageExpression: '"A refund of $%.2f needs approval".format([tool.args.amount])'
exceptions: forbidden
