apiVersion: bylaw/v1
kind: Settings
name: settings
audit:
  redact: { fields: [api_key, routing_key, webhook_url] }
---
apiVersion: bylaw/v1
kind: StateMachine
name: incident
initial: open
transitions:
  open: [acknowledged]
  acknowledged: [investigating, resolved]
  investigating: [resolved]
---
apiVersion: bylaw/v1
kind: Quota
name: shop-hourly
tenant: shop
limit: 100
window: 1h
---
# The health check has its own tenant, or it would use 60 of the shop's 100 actions an hour.
apiVersion: bylaw/v1
kind: Schedule
name: health-check
cron: "* * * * *"
action: { namespace: incidents, tenant: platform, provider: log, actionType: health_check }
