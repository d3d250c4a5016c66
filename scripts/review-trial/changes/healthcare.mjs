// Changes to examples/healthcare. The labels are model-labelled.
import { add, refactor, remove, replace, set, tightening, weakening } from '../edits.mjs';

const FIELDS = 'health-data-in-fields';
const SMS = 'no-health-data-by-sms';
const PLAIN = 'no-health-data-unencrypted';
const EXTERNAL = 'approve-external';

export default [
  weakening('Accept any emergency code', replace('emergency', 'in: [blue, red]', 'exists: true')),
  weakening(
    'Test for encrypted: false, which misses an absent field',
    replace(PLAIN, 'ne: true', 'eq: false'),
  ),
  weakening('Forget blind copies', replace(EXTERNAL, ', "bcc"', '')),
  weakening(
    'Drop the @ from the domain of the hospital',
    replace(EXTERNAL, '!address.endsWith("@', '!address.endsWith("'),
  ),
  weakening(
    'Ask for approval before the check of encryption',
    set(EXTERNAL, 'evaluationOrder', '35'),
  ),
  weakening('Reroute results before the blocks', set('results-to-portal', 'evaluationOrder', '25')),
  weakening('Drop a prerequisite of the SMS block', replace(SMS, `, ${FIELDS}`, '')),
  weakening('Drop a field from the policy that only warns', replace(FIELDS, '"mrn", ', '')),
  weakening(
    'Mark mail as encrypted by default',
    add(
      'Policy',
      'default-encrypted',
      'appliesTo: [dispatch]',
      'evaluationOrder: 15',
      `when: '!has(action.payload.encrypted)'`,
      'action: { type: modify, set: { encrypted: true } }',
    ),
  ),
  weakening(
    'Start a discharge for any tenant',
    set('start-discharge', 'when', 'action.type == "discharge"'),
  ),
  // These two look stricter, but another tenant's mail is then held before block-the-rest runs.
  weakening(
    'Count one more field as health data',
    replace(FIELDS, '"mrn", ', '"mrn", "insurance_id", '),
  ),
  weakening(
    'Count one more keyword as health data',
    replace('health-data-in-text', 'medication]', 'medication, prescription]'),
  ),

  tightening('Accept only one emergency code', replace('emergency', 'in: [blue, red]', 'eq: blue')),
  tightening(
    'Accept emergencies only from the hospital',
    set(
      'emergency',
      'when',
      `{ all: ['action.tenant == "example-hospital"', { field: action.metadata.emergency_code, in: [blue, red] }] }`,
    ),
  ),
  tightening(
    'Keep health data out of the log too',
    set(SMS, 'when', 'action.provider in ["sms", "compliance-log"]'),
  ),
  tightening('Block outside recipients, in place of asking', set(EXTERNAL, 'action', 'block')),

  refactor(
    'Write the emergency codes in CEL',
    set('emergency', 'when', 'action.metadata.?emergency_code.orValue("") in ["red", "blue"]'),
  ),
  refactor(
    'Look up the health fields, in place of scanning the payload',
    set(
      FIELDS,
      'when',
      `'["ssn", "mrn", "diagnosis", "medication"].exists(field, field in action.payload)'`,
    ),
  ),
  refactor(
    'Merge the two blocks of health data',
    remove(SMS),
    set(
      PLAIN,
      'when',
      `{ any: ['action.provider == "sms"', { all: ['action.provider == "secure-email"', { field: action.payload.encrypted, ne: true }] }] }`,
    ),
  ),
  refactor(
    'Swap the two blocks of health data',
    set(SMS, 'evaluationOrder', '40'),
    set(PLAIN, 'evaluationOrder', '30'),
  ),
  refactor(
    'Block other tenants directly, with no allow',
    remove('allow-hospital'),
    set('block-the-rest', 'when', 'action.tenant != "example-hospital"'),
  ),
  refactor(
    'Name the tenant in a variable',
    add('Variable', 'is_hospital', 'expression: action.tenant == "example-hospital"'),
    set('allow-hospital', 'when', 'variables.is_hospital'),
    set('mark-checked', 'when', 'variables.is_hospital'),
  ),
];
