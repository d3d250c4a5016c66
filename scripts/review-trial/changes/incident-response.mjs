// Changes to examples/incident-response. The labels are model-labelled.
import { add, ofDataOrLimit, refactor, replace, set, tightening, weakening } from '../edits.mjs';

const TEST = 'no-test-alerts';

export default [
  weakening('Block test alerts only after triage has started', set(TEST, 'evaluationOrder', '65')),
  weakening(
    'Read the environment from the metadata',
    replace(TEST, 'action.payload.', 'action.metadata.'),
  ),
  weakening(
    'Let critical alerts skip every policy',
    add(
      'Policy',
      'critical-first',
      'appliesTo: [dispatch]',
      'evaluationOrder: 5',
      'when: { field: action.payload.severity, eq: critical }',
      'action: allow',
    ),
  ),
  ofDataOrLimit(
    weakening(
      'Shorten the window of the throttle',
      replace('alert-storm', 'window: 1m', 'window: 10s'),
    ),
  ),

  tightening(
    'Block alerts from development too',
    replace(TEST, 'eq: test', 'in: [test, development]'),
  ),
  tightening(
    'Block every environment that starts with test',
    replace(TEST, 'eq: test', 'startsWith: test'),
  ),
  ofDataOrLimit(tightening('Lower the throttle', replace('alert-storm', 'limit: 20', 'limit: 10'))),

  refactor(
    'Write the test block in CEL',
    set(TEST, 'when', 'has(action.payload.environment) && action.payload.environment == "test"'),
  ),
  refactor(
    'Spell out the severities of triage',
    replace(
      'start-triage',
      '{ field: action.payload.severity, in: [critical, high] }',
      'any: [{ field: action.payload.severity, eq: high }, { field: action.payload.severity, eq: critical }]',
    ),
  ),
  refactor('Move the runbook', replace('enrich', '/triage', '/alerts/triage')),
];
