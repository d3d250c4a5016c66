/** The entry points that have a dry run. */
export type DryRunEntryPoint = 'enforce' | 'dispatch';

/** What a request must name for the node to take it from this key. */
export interface ExampleDefaults {
  readonly tenant: string | undefined;
  readonly provider: string | undefined;
}

/** Requests by their titles. The editor starts with the first. */
export function examplesFor(
  entry: DryRunEntryPoint,
  defaults: ExampleDefaults,
): Record<string, object> {
  return entry === 'enforce' ? agentCalls(defaults) : notifications(defaults);
}

function agentCalls({ tenant }: ExampleDefaults): Record<string, object> {
  const call = { agentId: 'support-bot', orgId: tenant, environment: 'production' };
  return {
    'Risky tool': {
      ...call,
      input: 'Clear out the old reports',
      tools: ['search', 'delete_file'],
      cost: 0.02,
    },
    'Tool call': {
      ...call,
      tool: { name: 'refund', args: { order: 'A-1042', amount: 250 } },
      model: 'gpt-4o-mini',
      sessionId: 'session-1',
    },
    'High cost': {
      ...call,
      input: 'Summarise every ticket',
      cost: 2.5,
      metadata: { tier: 'free' },
    },
    'Personal data': { ...call, input: 'Send the receipt to ops@example.com', cost: 0.01 },
    'An answer': { ...call, phase: 'post', output: 'Your order has shipped.' },
  };
}

function notifications({
  tenant = 'acme',
  provider = 'log',
}: ExampleDefaults): Record<string, object> {
  const action = { namespace: 'operations', tenant, provider };
  return {
    Alert: {
      ...action,
      actionType: 'alert',
      payload: { severity: 'critical', service: 'checkout', text: 'Error rate is above 5%' },
      dedupKey: 'checkout-errors',
    },
    Email: {
      ...action,
      actionType: 'send_email',
      payload: {
        to: 'ops@example.com',
        subject: 'Your receipt',
        text: 'Thank you for your order.',
      },
    },
  };
}
