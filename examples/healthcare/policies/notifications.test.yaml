apiVersion: bylaw/v1
kind: Test
name: notifications
cases:
  - name: an SMS with no health data is marked and sent, once in five minutes
    entry: dispatch
    steps:
      - request: &text
          namespace: wards
          tenant: example-hospital
          provider: sms
          actionType: notification
          payload: { body: See you at ten }
        expect: { outcome: executed, payload: { body: See you at ten, compliance_checked: true } }
      - { after: 299s, request: *text, expect: { outcome: deduplicated } }
      - { after: 1s, request: *text, expect: { outcome: executed } }

  - name: health data is blocked over SMS, in text or in a field
    entry: dispatch
    steps:
      - request: { <<: *text, payload: { body: SSN 000-00-0000 } }
        expect: &no-sms { outcome: suppressed, policy: no-health-data-by-sms }
      - { request: { <<: *text, payload: { body: MRN 0000000 } }, expect: *no-sms }
      - { request: { <<: *text, payload: { body: ICD-10 Z00.0 } }, expect: *no-sms }
      - { request: { <<: *text, payload: { body: Your diagnosis is in } }, expect: *no-sms }
      - { request: { <<: *text, payload: { body: Take your medication } }, expect: *no-sms }
      - { request: { <<: *text, payload: { medication: None } }, expect: *no-sms }
      - { request: { <<: *text, payload: { mrn: 0, encrypted: true } }, expect: *no-sms }

  - name: an emergency code allows health data, and a made-up code does not
    entry: dispatch
    steps:
      - request: { <<: *text, payload: { body: MRN 0000000 }, metadata: { emergency_code: blue } }
        expect: { outcome: executed, policy: emergency }
      - request: { <<: *text, payload: { body: MRN 0000000 }, metadata: { emergency_code: none } }
        expect: *no-sms

  - name: health data by email must be encrypted, and approved for any outside recipient
    entry: dispatch
    steps:
      - request: &mail
          <<: *text
          provider: secure-email
          payload: &inside { to: doctor-1@hospital.example, body: MRN 0000000, encrypted: true }
        expect: { outcome: executed }
      - request: { <<: *mail, payload: { <<: *inside, encrypted: false } }
        expect: { outcome: suppressed, policy: no-health-data-unencrypted }
      - request: { <<: *mail, payload: { <<: *inside, to: claims@insurer.example } }
        expect: { outcome: pending_approval }
      - request: { <<: *mail, payload: { <<: *inside, bcc: [claims@insurer.example] } }
        expect: { outcome: pending_approval }

  - name: a mention of results goes to the portal unless it is encrypted
    entry: dispatch
    steps:
      - request: { <<: *text, payload: { body: Your test results are in } }
        expect: &portal { outcome: rerouted, provider: portal }
      - { request: { <<: *mail, payload: { subject: Your medical record } }, expect: *portal }
      - request: { <<: *mail, payload: { <<: *inside, body: A lab result } }
        expect: { outcome: executed, provider: secure-email }

  - name: only routine lab results are grouped
    entry: dispatch
    steps:
      - request: &lab
          <<: *text
          provider: portal
          actionType: lab_result
          payload: { patient_id: patient-1 }
          metadata: { priority: routine }
        expect: { outcome: grouped }
      - { request: { <<: *lab, metadata: { priority: urgent } }, expect: { outcome: executed } }

  - name: a discharge starts its workflow
    entry: dispatch
    request: { <<: *text, provider: portal, actionType: discharge }
    expect: { outcome: workflow_started }

  - name: another tenant is blocked, whatever it asks for
    entry: dispatch
    steps:
      - request: { <<: *text, tenant: other }
        expect: &rest { outcome: suppressed, policy: block-the-rest }
      - { request: { <<: *lab, tenant: other }, expect: *rest }
      - { request: { <<: *text, tenant: other, actionType: discharge }, expect: *rest }
      - { request: { <<: *text, tenant: other, payload: { body: A lab result } }, expect: *rest }

  - name: 200 actions an hour
    entry: dispatch
    steps:
      - { repeat: 200, request: &bulk { <<: *text, actionType: bulk }, expect: { outcome: executed } }
      - { after: 59m, request: *bulk, expect: { outcome: quota_exceeded } }
      - { after: 1m, request: *bulk, expect: { outcome: executed } }
