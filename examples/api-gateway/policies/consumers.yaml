# These hashes are placeholders. "bylaw keys create NAME" makes a real key.
apiVersion: bylaw/v1
kind: ApiKey
name: shop
hash: sha256:1111111111111111111111111111111111111111111111111111111111111111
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
kind: ApiKey
name: warehouse
hash: sha256:2222222222222222222222222222222222222222222222222222222222222222
---
apiVersion: bylaw/v1
kind: Subscription
name: warehouse-orders
app: warehouse
key: warehouse
api: orders
version: v2
plan: partner
