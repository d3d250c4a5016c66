import type { WrittenExchange } from '../../../model/gateway/gateway.ts';
import type { RequestKind } from './kinds.ts';

/** What a request must name for the node to take it from this key. */
export interface ExampleDefaults {
  readonly tenant?: string | undefined;
  readonly provider?: string | undefined;
  readonly caller?: Pick<WrittenExchange, 'consumer' | 'subscription'> | undefined;
  /** Some that moderate. */
  readonly policies?: readonly string[] | undefined;
}

/** Requests by their titles. The editor starts with the first. */
export const EXAMPLES: Record<RequestKind, (defaults: ExampleDefaults) => Record<string, object>> =
  {
    enforce: agentCalls,
    tool: toolCalls,
    dispatch: notifications,
    gateway: gatewayRequests,
    moderate: moderations,
  };

function agentCalls({ tenant }: ExampleDefaults): Record<string, object> {
  const call = { agentId: 'support-bot', orgId: tenant, environment: 'production' };
  return {
    'Risky tool': {
      ...call,
      input: 'Clear out the old reports',
      tools: ['search', 'delete_file'],
      cost: 0.02,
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

function toolCalls({ tenant }: ExampleDefaults): Record<string, object> {
  const call = { agentId: 'support-bot', orgId: tenant, sessionId: 'session-1' };
  const refund = { name: 'refund', args: { order: 'A-1042', amount: 250 } };
  return {
    Refund: { ...call, tool: refund },
    'On an MCP server': {
      ...call,
      tool: { name: 'delete_file', server: 'files', args: { path: '/srv/reports/2019.csv' } },
    },
    'Its result': { ...call, phase: 'post', tool: refund, output: 'Refunded to ops@example.com' },
  };
}

function gatewayRequests({
  caller = { consumer: { api: 'orders' } },
}: ExampleDefaults): Record<string, object> {
  const read = { ...caller, method: 'GET', path: '/orders/1042' };
  return {
    Read: { ...read, query: { expand: 'items' } },
    Write: { ...caller, method: 'POST', path: '/orders', body: { item: 'A-7', quantity: 2 } },
    'An answer': { ...read, response: { status: 200, body: { email: 'ops@example.com' } } },
    'A failure': { ...read, error: { code: 'UPSTREAM_TIMEOUT' } },
  };
}

function moderations({ tenant, policies }: ExampleDefaults): Record<string, object> {
  const request = { content: 'Write to ops@example.com for cheap watches', orgId: tenant };
  return {
    ...(policies?.length && { 'Listed policies': { ...request, policies } }),
    'By its chain': { ...request, metadata: { channel: 'comments' } },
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
