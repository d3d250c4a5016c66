# yaml-language-server: $schema=../schemas/bylaw.json
apiVersion: bylaw/v1
kind: Policy
name: no-destructive-tools
description: Agents may not use destructive tools in production
category: security
severity: critical
when: environment == "production"
check:
  type: tools
  deny: ["delete_*", "drop_*", "shell.*"]
action: block
evaluationOrder: 10
---
apiVersion: bylaw/v1
kind: Policy
name: no-credentials-in-input
description: The input holds a private key or a cloud access key
category: security
severity: high
check:
  type: expression
  expression:
    any:
      - { field: input, matches: '-----BEGIN [A-Z ]*PRIVATE KEY-----' }
      - { field: input, matches: '\b(AKIA|ASIA)[A-Z0-9]{16}\b' }
action: block
evaluationOrder: 20
