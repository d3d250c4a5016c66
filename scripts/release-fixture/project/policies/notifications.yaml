apiVersion: bylaw/v1
kind: Provider
name: chat
type: webhook
url: { secret: CHAT }
---
apiVersion: bylaw/v1
kind: Provider
name: pager
type: webhook
url: { secret: PAGER }
retry: { firstDelay: 1h, longestDelay: 1h }
---
apiVersion: bylaw/v1
kind: Template
name: greeting
payload: { text: "Hello, {{ payload.text }}, that is {{ 59.9 | fixed: 2 }}" }
---
apiVersion: bylaw/v1
kind: Quota
name: acme
tenant: acme
limit: 1000
window: 30d
---
apiVersion: bylaw/v1
kind: Silence
name: drills
when: action.type == "drill"
from: 2020-01-01T00:00:00Z
until: 2120-01-01T00:00:00Z
---
apiVersion: bylaw/v1
kind: Schedule
name: yearly
cron: "0 9 1 7 *"
timezone: Europe/Berlin
action: { namespace: ops, tenant: acme, provider: chat, actionType: report, payload: { text: yearly } }
---
apiVersion: bylaw/v1
kind: StateMachine
name: incident
initial: open
transitions: { open: [resolved] }
---
apiVersion: bylaw/v1
kind: Workflow
name: triage
timeout: 1d
steps:
  - { name: page, provider: pager, payload: { text: "page {{ origin.payload.text }}" }, retryFor: 1d }
  - { name: tell, provider: chat, payload: { text: "paged {{ origin.payload.text }}" } }
---
apiVersion: bylaw/v1
kind: Policy
name: once
appliesTo: [dispatch]
evaluationOrder: 10
when: action.type == "incident"
action: { type: deduplicate, window: 30d }
---
apiVersion: bylaw/v1
kind: Policy
name: track
appliesTo: [dispatch]
when: action.type == "incident"
action: { type: track, stateMachine: incident, key: action.payload.text }
---
apiVersion: bylaw/v1
kind: Policy
name: triage
appliesTo: [dispatch]
when: action.type == "outage"
action: { type: workflow, workflow: triage }
---
apiVersion: bylaw/v1
kind: Policy
name: digest
appliesTo: [dispatch]
when: action.type == "note"
action: { type: group, by: [action.tenant], wait: 1h }
---
apiVersion: bylaw/v1
kind: Policy
name: announcements
appliesTo: [dispatch]
when: action.type == "announcement"
action: { type: require_approval, timeout: 7d }
---
apiVersion: bylaw/v1
kind: Provider
name: desk
type: webhook
url: { secret: DESK }
retry: { firstDelay: 1h, longestDelay: 1h }
---
apiVersion: bylaw/v1
kind: Provider
name: slack
type: slack
token: { secret: TOKEN }
channel: "#ops"
channels: ["#billing"]
---
apiVersion: bylaw/v1
kind: Provider
name: mail
type: email
from: bylaw@example.com
to: [ops@example.com]
smtp: { host: mail.example.com, ehloName: bylaw.example.com }
---
apiVersion: bylaw/v1
kind: Policy
name: reminders
appliesTo: [dispatch]
evaluationOrder: 20
when: action.type == "reminder"
action: { type: delay, for: 2h }
