apiVersion: bylaw/v1
kind: Policy
name: curly
when: { field: environment, eq: “production” }
action: block
---
apiVersion: bylaw/v1
kind: Policy
name: curly-with-colon
message: “Stop: too dear”
action: block
---
apiVersion: bylaw/v1
kind: Policy
name: indented
check:
  type: tools
  deny: [shell]
action: block
---
apiVersion: bylaw/v1
kind: Policy
name: after-colon
severity: high
action: block
---
apiVersion: bylaw/v1
kind: Policy
name: at-the-end
when:
  field: environment
  eq: production​
action: block
---
apiVersion: bylaw/v1
kind: Policy
name: in-expression
when: cost > 1
action: block
---
apiVersion: bylaw/v1
kind: Policy
name: meant
when: cost > 2
description: Trop cher ! Don’t say “yes”
message: '“No”'
action: block
---
```yaml
apiVersion: bylaw/v1
kind: Policy
name: fenced
action: block
```
