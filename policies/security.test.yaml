# yaml-language-server: $schema=../schemas/bylaw.json
apiVersion: bylaw/v1
kind: Test
name: security
cases:
  - name: destructive tools are blocked in production
    request: { environment: production, tool: { name: delete_file } }
    expect: { decision: block, violations: [no-destructive-tools] }
  - name: destructive tools are fine elsewhere
    request: { environment: development, tool: { name: delete_file } }
    expect: { decision: allow }
  - name: an access key is blocked anywhere
    request: { environment: development, input: My key is AKIAIOSFODNN7EXAMPLE }
    expect: { decision: block, violations: [no-credentials-in-input] }
