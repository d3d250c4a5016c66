# Only a comment
---
# Another
---
apiVersion: bylaw/v1
kind: Policy
name: a
enabled: no
actoin: block
severity: hihg
evaluationOrder: 100001
appliesTo: enforce
prerequisites: [nobody]
when: cots > 1.0
---
apiVersion: bylaw/v1
kind: Policy
name: Has Spaces
action: { type: modify, set: { inptu: x } }
check: { type: tools }
message: 42
---
apiVersion: bylaw/v1
kind: Policy
name: c
action: modify
check: { type: regex }
description:
---
apiVersion: bylaw/v0
kind: Polcy
name: d
action: blok
---
name: e
---
just text
