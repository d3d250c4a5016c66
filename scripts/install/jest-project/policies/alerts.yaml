apiVersion: bylaw/v1
kind: Provider
name: out
type: log
---
apiVersion: bylaw/v1
kind: Settings
name: settings
alerts:
  providers: [out]
