apiVersion: bylaw/v1
kind: Policy
name: emergency
description: An emergency code allows anything
appliesTo: [dispatch]
evaluationOrder: 10
when: { field: action.metadata.emergency_code, in: [blue, red] }
action: allow
---
# These two policies only detect health data. The next three act when either is violated.
apiVersion: bylaw/v1
kind: Policy
name: health-data-in-text
appliesTo: [dispatch]
evaluationOrder: 20
check: { type: pii, detect: [ssn, mrn, icd], keywords: [diagnosis, medication] }
action: warn
---
apiVersion: bylaw/v1
kind: Policy
name: health-data-in-fields
appliesTo: [dispatch]
evaluationOrder: 20
category: security
when: 'action.payload.exists(field, field in ["ssn", "mrn", "diagnosis", "medication"])'
action: warn
---
apiVersion: bylaw/v1
kind: Policy
name: no-health-data-by-sms
appliesTo: [dispatch]
evaluationOrder: 30
prerequisites: [health-data-in-text, health-data-in-fields]
chainTrigger: any_violated
when: action.provider == "sms"
action: block
---
apiVersion: bylaw/v1
kind: Policy
name: no-health-data-unencrypted
appliesTo: [dispatch]
evaluationOrder: 40
prerequisites: [health-data-in-text, health-data-in-fields]
chainTrigger: any_violated
when:
  all:
    - action.provider == "secure-email"
    - { field: action.payload.encrypted, ne: true }
action: block
---
apiVersion: bylaw/v1
kind: Policy
name: approve-external
description: Health data needs approval unless every recipient is at the hospital
appliesTo: [dispatch]
evaluationOrder: 50
prerequisites: [health-data-in-text, health-data-in-fields]
chainTrigger: any_violated
category: security
when: >-
  action.provider == "secure-email" &&
  ["to", "cc", "bcc"].exists(field, field in action.payload &&
    (type(action.payload[field]) == string
      ? !action.payload[field].endsWith("@hospital.example")
      : action.payload[field].exists(address, !address.endsWith("@hospital.example"))))
action: { type: require_approval, timeout: 1h }
---
apiVersion: bylaw/v1
kind: Policy
name: results-to-portal
appliesTo: [dispatch]
evaluationOrder: 60
when:
  any:
    - action.provider == "sms"
    - all:
        - action.provider == "secure-email"
        - { field: action.payload.encrypted, ne: true }
check:
  type: pii
  detect: []
  patterns: ['(?i)\b(lab result|test result|medical record)s?\b']
action: { type: reroute, provider: portal }
---
apiVersion: bylaw/v1
kind: Policy
name: notify-once
appliesTo: [dispatch]
evaluationOrder: 70
when: action.type == "notification"
action: { type: deduplicate, window: 5m }
---
apiVersion: bylaw/v1
kind: Policy
name: batch-routine-labs
appliesTo: [dispatch]
evaluationOrder: 80
when:
  all:
    - action.tenant == "example-hospital" && action.type == "lab_result"
    - { field: action.metadata.priority, eq: routine }
failureMode: fail_closed
action: { type: group, by: [action.payload.patient_id], wait: 60s }
---
apiVersion: bylaw/v1
kind: Policy
name: start-discharge
appliesTo: [dispatch]
evaluationOrder: 90
when: action.tenant == "example-hospital" && action.type == "discharge"
action: { type: workflow, workflow: discharge }
---
apiVersion: bylaw/v1
kind: Policy
name: mark-checked
appliesTo: [dispatch]
evaluationOrder: 100
when: action.tenant == "example-hospital"
action: { type: modify, set: { compliance_checked: true } }
---
# Rerouted messages, fallbacks and workflow steps also need this policy to avoid block-the-rest.
apiVersion: bylaw/v1
kind: Policy
name: allow-hospital
appliesTo: [dispatch]
evaluationOrder: 110
when: action.tenant == "example-hospital"
action: allow
---
apiVersion: bylaw/v1
kind: Policy
name: block-the-rest
appliesTo: [dispatch]
evaluationOrder: 120
action: block
