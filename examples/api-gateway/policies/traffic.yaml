apiVersion: bylaw/v1
kind: Policy
name: spike-arrest
appliesTo: [gateway]
scope: { api: orders }
slot: spikes
check: { type: rate_limit, limit: 20, window: 1s, burst: 40 }
action: block
message: Too many requests at once.
failureMode: fail_closed
evaluationOrder: 10
---
apiVersion: bylaw/v1
kind: Policy
name: refund-spike-arrest
description: Replaces spike-arrest on the refund route, since they share a slot.
appliesTo: [gateway]
scope: { api: orders, route: refund }
slot: spikes
check: { type: rate_limit, limit: 2, window: 1h }
action: block
message: Too many refunds.
failureMode: fail_closed
evaluationOrder: 10
---
apiVersion: bylaw/v1
kind: Policy
name: token
appliesTo: [gateway]
scope: { api: orders }
slot: token
check:
  type: oauth
  url: https://auth.example.com/introspect
  clientId: gateway
  clientSecret: { secret: INTROSPECTION }
  scopes: [orders.read]
action: block
category: security
failureMode: fail_closed
evaluationOrder: 20
---
apiVersion: bylaw/v1
kind: Policy
name: refund-token
appliesTo: [gateway]
scope: { api: orders, route: refund }
slot: token
check:
  type: oauth
  url: https://auth.example.com/introspect
  clientId: gateway
  clientSecret: { secret: INTROSPECTION }
  scopes: [orders.refund]
action: block
category: security
failureMode: fail_closed
evaluationOrder: 20
---
apiVersion: bylaw/v1
kind: Policy
name: cache-orders
description: A cache hit skips later policies, so this runs after the token check.
appliesTo: [gateway]
scope: { api: orders, route: order }
action: { type: cache, ttl: 5m }
evaluationOrder: 30
---
apiVersion: bylaw/v1
kind: Policy
name: mask-answers
appliesTo: [gateway]
phase: post
check: { type: pii, detect: [credit_card, ssn] }
action: mask
failureMode: fail_closed
---
apiVersion: bylaw/v1
kind: Policy
name: try-later
appliesTo: [gateway]
phase: error
action:
  type: respond
  status: 503
  headers: { Retry-After: '30' }
  body: { error: Orders are not available. Try again soon. }
