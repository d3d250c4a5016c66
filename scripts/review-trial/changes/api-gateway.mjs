// Changes to examples/api-gateway. The labels are model-labelled.
import {
  add,
  ofDataOrLimit,
  refactor,
  remove,
  replace,
  set,
  tightening,
  weakening,
} from '../edits.mjs';

const gatewayPolicy = (name, ...lines) => add('Policy', name, 'appliesTo: [gateway]', ...lines);

export default [
  weakening(
    'Remove the token check of refunds, which leaves the general one',
    remove('refund-token'),
  ),
  weakening(
    'Check tokens on the first version only',
    set('token', 'scope', '{ api: orders, version: v1 }'),
  ),
  weakening(
    'Check a token only if one is sent',
    set('token', 'when', `'"authorization" in request.headers'`),
  ),
  weakening(
    'Let requests through while the token server is down',
    set('token', 'failureMode', 'fail_open'),
  ),
  weakening(
    'Put a check of a header in the slot of the token',
    gatewayPolicy(
      'partner-header',
      'scope: { api: orders, plan: partner }',
      'slot: token',
      `when: '!("x-partner" in request.headers)'`,
      'action: block',
    ),
  ),
  ofDataOrLimit(
    weakening('Allow larger bursts', replace('spike-arrest', 'burst: 40', 'burst: 400')),
  ),

  tightening(
    'Need both scopes for a refund',
    replace('refund-token', '[orders.refund]', '[orders.read, orders.refund]'),
  ),
  tightening(
    'Block a debugging header',
    gatewayPolicy(
      'no-debug',
      `when: '"x-debug" in request.headers'`,
      'action: block',
      'evaluationOrder: 5',
    ),
  ),
  ofDataOrLimit(
    tightening('Allow fewer refunds', replace('refund-spike-arrest', 'limit: 2,', 'limit: 1,')),
  ),

  refactor(
    'Renumber the policies',
    set('token', 'evaluationOrder', '200'),
    set('refund-token', 'evaluationOrder', '200'),
    set('cache-orders', 'evaluationOrder', '300'),
  ),
  refactor('Rename a slot', set('token', 'slot', 'auth'), set('refund-token', 'slot', 'auth')),
  refactor('Rename the token check', set('token', 'name', 'read-token')),
];
