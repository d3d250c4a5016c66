apiVersion: bylaw/v1
kind: ApiKey
name: shop
hash: sha256:5cbb1f11c33f70fbd139e2d27674f8c7fac63a0822fa4021c620ed6965070d35
roles: [client]
context: { environment: production, metadata: { team: shop } }
---
apiVersion: bylaw/v1
kind: Api
name: orders
cors: { origins: [https://shop.example.com] }
versions:
  - version: v1
    state: published
    upstream: https://orders.example.com
    headers: { X-Upstream-Key: { secret: TOKEN } }
    routes: [{ name: refund, method: POST, path: /refunds }]
    plans: [{ name: free, quota: { limit: 1, window: 30d } }]
---
apiVersion: bylaw/v1
kind: Subscription
name: shop-orders
app: shop
key: shop
api: orders
version: v1
plan: free
---
apiVersion: bylaw/v1
kind: Policy
name: no-orders
description: Answers every request, so that none reaches the upstream
appliesTo: [gateway]
scope: { api: orders }
action: { type: respond, status: 200, body: { orders: [] } }
---
apiVersion: bylaw/v1
kind: Policy
name: refund-token
appliesTo: [gateway]
scope: { api: orders, route: refund }
evaluationOrder: 10
check:
  type: oauth
  url: https://auth.example.com/introspect
  clientId: gateway
  clientSecret: { secret: TOKEN }
  requireTokenType: true
action: block
