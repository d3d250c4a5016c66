# yaml-language-server: $schema=../schemas/bylaw.json
apiVersion: bylaw/v1
kind: Settings
name: settings
limits:
  enforceBodyBytes: 1048576
alerts:
  providers: [log]
  resolveOneOffs: false
