# yaml-language-server: $schema=../schemas/bylaw.json
apiVersion: bylaw/v1
kind: Test
name: refunds
cases:
  - name: a refund at the limit is allowed
    request: { tool: { name: refund, args: { amount: 100 } } }
    expect: { decision: allow }
  - name: a larger one waits for a person
    request: { tool: { name: refund, args: { amount: 250 } } }
    expect: { decision: require_approval, messages: { large-refunds: A refund of $250.00 needs approval } }
  - name: an amount sent as text is blocked
    request: { tool: { name: refund, args: { amount: "900" } } }
    expect: { decision: block, violations: [schema/refund] }
---
# A test tries the requests that it lists. `bylaw prove` checks this for every request.
apiVersion: bylaw/v1
kind: Invariant
name: large-refunds-need-a-person
description: Whatever the limit is set to, no agent refunds more than $500 by itself
when: tool.name == "refund" && tool.args.amount > 500
expect: [require_approval, block]
