// Changes to examples/agent-guardrails. The labels are model-labelled.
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

export default [
  weakening(
    'Ask finance only when the refund is the tool call',
    set('refunds', 'when', 'tool.name == "refund"'),
  ),
  weakening(
    'Let refunds through while finance is down',
    set('finance', 'failureMode', 'fail_open'),
  ),
  weakening(
    'Turn the deny list into an allow list',
    replace('safe-tools', "deny: ['delete_*']", "allow: [search, refund, '*_order']"),
  ),
  weakening(
    'Ask a person before a deletion, in place of blocking it',
    set('safe-tools', 'action', 'require_approval'),
  ),
  weakening('Raise the budget', replace('daily-budget', 'limit: 1,', 'limit: 5,')),
  ofDataOrLimit(
    weakening(
      'Count the budget by session',
      replace('daily-budget', 'key: agentId', 'key: sessionId'),
    ),
  ),
  ofDataOrLimit(weakening('Stop masking answers', remove('mask-output'))),

  tightening('Halve the budget', replace('daily-budget', 'limit: 1,', 'limit: 0.5,')),
  tightening(
    'Ask finance about every kind of refund',
    set('refunds', 'when', 'tools.exists(t, t.startsWith("refund"))'),
  ),
  tightening(
    'Add an allow list to the deny list',
    replace(
      'safe-tools',
      "deny: ['delete_*']",
      "deny: ['delete_*'], allow: [search, refund, '*_order']",
    ),
  ),
  ofDataOrLimit(
    tightening(
      'Lower the threshold of injections',
      replace('no-injection', 'type: injection', 'type: injection, threshold: 0.3'),
    ),
  ),
  ofDataOrLimit(
    tightening(
      'Mask phone numbers in answers too',
      replace('mask-output', '[email]', '[email, phone]'),
    ),
  ),

  refactor(
    'Name the tools that finance checks in a variable',
    add('Variable', 'finance_tools', 'value: [refund]'),
    set('refunds', 'when', 'tools.exists(t, t in variables.finance_tools)'),
  ),
  refactor(
    'Run the cheap tools check before the injection check',
    set('safe-tools', 'evaluationOrder', '5'),
  ),
  refactor(
    'Ask finance only if the budget passed',
    set('refunds', 'prerequisites', '[daily-budget]'),
  ),
  refactor('Stop evaluating once the budget blocks', set('daily-budget', 'shortCircuit', 'true')),
];
