# yaml-language-server: $schema=../schemas/bylaw.json
apiVersion: bylaw/v1
kind: Provider
name: log
description: Writes each message to the node's log. It needs no account.
type: log

# To use a provider below, uncomment it, set BYLAW_SECRET_<NAME> for each of
# its secrets, and run "bylaw providers check".

# "routes" picks a destination by the message's first matching tag, then by its
# level, and otherwise uses "url". Discord and Teams take the same routes.

# ---
# apiVersion: bylaw/v1
# kind: Provider
# name: slack
# type: slack
# url: { secret: SLACK_OPS }
# routes:
#   tags: { billing: { secret: SLACK_BILLING } }
#   levels: { critical: { secret: SLACK_ONCALL } }
# mentions: { critical: ["<!here>"] }
# circuitBreaker: { failures: 3, recovery: 30s, fallback: log }

# ---
# apiVersion: bylaw/v1
# kind: Provider
# name: webhook
# type: webhook
# url: https://hooks.example.com/notify
# signingSecret: { secret: WEBHOOK_SIGNING }
# routes:
#   tags: { billing: https://hooks.example.com/billing }
#   levels: { critical: { secret: WEBHOOK_ONCALL } }
# circuitBreaker: { failures: 3, recovery: 30s, fallback: log }

# ---
# apiVersion: bylaw/v1
# kind: Provider
# name: email
# type: email
# from: Bylaw <bylaw@example.com>
# to: [ops@example.com]
# smtp: { host: smtp.example.com, user: bylaw, password: { secret: SMTP_PASSWORD } }
# routes:
#   levels: { critical: [oncall@example.com] }

# ---
# apiVersion: bylaw/v1
# kind: Provider
# name: discord
# type: discord
# url: { secret: DISCORD_OPS }

# ---
# apiVersion: bylaw/v1
# kind: Provider
# name: teams
# type: teams
# url: { secret: TEAMS_OPS }

# ---
# apiVersion: bylaw/v1
# kind: Provider
# name: telegram
# type: telegram
# botToken: { secret: TELEGRAM_BOT }
# chats: { ops: -1001234567890 }

# ---
# apiVersion: bylaw/v1
# kind: Provider
# name: twilio
# type: twilio
# accountSid: { secret: TWILIO_SID }
# authToken: { secret: TWILIO_TOKEN }
# from: "+12025550100"
# to: "+12025550143"

# ---
# apiVersion: bylaw/v1
# kind: Provider
# name: pushover
# type: pushover
# appToken: { secret: PUSHOVER_APP }
# recipients: { team: { secret: PUSHOVER_TEAM } }

# ---
# apiVersion: bylaw/v1
# kind: Provider
# name: pagerduty
# type: pagerduty
# routingKey: { secret: PAGERDUTY_KEY }

# ---
# apiVersion: bylaw/v1
# kind: Provider
# name: sentry
# type: sentry
# dsn: { secret: SENTRY_DSN }
