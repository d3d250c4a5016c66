apiVersion: bylaw/v1
kind: Chain
name: comments
description: The cheap checks come first, so that spam never costs a model call
when: { field: metadata.kind, eq: comment }
policies: [no-links, mask-contacts, civility]
---
apiVersion: bylaw/v1
kind: Policy
name: no-links
appliesTo: [moderate]
check: { type: expression, expression: 'input.matches("(?i)https?://")' }
action: block
message: Comments may not contain links
---
apiVersion: bylaw/v1
kind: Policy
name: mask-contacts
appliesTo: [moderate]
check: { type: pii, detect: [email, phone] }
action: mask
---
apiVersion: bylaw/v1
kind: Policy
name: civility
appliesTo: [moderate]
check: { type: validator, validator: judge }
action: block
reviewMode: human
message: Comments must be civil
---
apiVersion: bylaw/v1
kind: Validator
name: judge
type: llm
url: https://llm.example.com/v1
model: small
apiKey: { secret: LLM_KEY }
prompt: Deny comments that insult someone.
---
apiVersion: bylaw/v1
kind: Webhook
name: forum
url: https://forum.example.com/hooks/bylaw
signingSecret: { secret: FORUM_WEBHOOK }
events: [moderation.completed]
