apiVersion: bylaw/v1
kind: McpServer
name: tickets
url: https://mcp.example.com/mcp
headers: { Authorization: { secret: TOKEN } }
---
apiVersion: bylaw/v1
kind: ModelProvider
name: models
type: openai
url: https://models.example.com
apiKey: { secret: TOKEN }
prices: { "small-*": { input: 1, output: 4 } }
---
apiVersion: bylaw/v1
kind: Schema
name: refund
describes: { tool: refund }
schema: { type: object, required: [amount], properties: { amount: { type: number } } }
---
apiVersion: bylaw/v1
kind: Variable
name: refund_cap
value: 100
---
apiVersion: bylaw/v1
kind: Policy
name: large-refunds
when: tool.name == "refund" && tool.args.amount > variables.refund_cap
action: { type: require_approval, timeout: 7d }
messageExpression: '"A refund of " + string(tool.args.amount)'
exceptions: forbidden
---
apiVersion: bylaw/v1
kind: Invariant
name: refunds-need-a-person
when: tool.name == "refund" && tool.args.amount > 500
expect: [require_approval, block]
---
apiVersion: bylaw/v1
kind: Exception
name: migration
policies: [no-shell]
when: agentId == "migrator"
expiresAt: 2027-02-01
reason: Moving the archive
---
apiVersion: bylaw/v1
kind: Webhook
name: approvers
url: http://127.0.0.1:0/approvers # Port 0 stands for the stand-in, whose port differs each time
signingSecret: { secret: SIGNING }
events: [approval.requested]
---
apiVersion: bylaw/v1
kind: Validator
name: judge
type: llm
url: https://models.example.com/v1
apiKey: { secret: TOKEN }
model: small-1
prompt: Allow only polite text.
maxInput: 4000
---
apiVersion: bylaw/v1
kind: Policy
name: polite
when: environment == "support" && model.startsWith("small-")
check: { type: validator, validator: judge }
action: block
