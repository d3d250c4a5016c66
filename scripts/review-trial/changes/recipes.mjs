// Changes to the recipes of the manual, taken as one project. The labels are model-labelled.
import { add, refactor, remove, replace, set, tightening, unset, weakening } from '../edits.mjs';

const HOURS = 'variables.office_hour < 9 || variables.office_hour >= 17';
const READS = 'free-reads-only';

export default [
  weakening(
    'Give support every tool of orders',
    replace('support-tools', 'orders.read*', 'orders.*'),
  ),
  weakening('End the working day an hour later', replace('late-deploys', '>= 17', '> 17')),
  weakening('Move the office to London', replace('office_hour', 'Europe/Berlin', 'Europe/London')),
  weakening('Widen a network', replace('our_networks', '10.20.0.0/16', '10.0.0.0/8')),
  weakening(
    'Avoid the fault on text that is not an address',
    replace('connect-inside-only', '&& !variables', '&& isIP(tool.args.address) && !variables'),
  ),
  weakening(
    'Leave a gap between the two budgets',
    replace('usual-budget', 'orgId != "acme"', '!orgId.startsWith("acme")'),
  ),
  weakening('Drop the trigger of the second opinion', unset('second-opinion', 'chainTrigger')),
  weakening(
    'List the writes, in place of the reads',
    set(READS, 'when', 'request.method in ["POST", "PUT", "DELETE"]'),
  ),
  weakening(
    'Let card numbers into text messages',
    replace('nothing-personal-by-sms', 'credit_card, ', ''),
  ),

  tightening(
    'Give support one tool in place of the glob',
    replace('support-tools', 'orders.read*', 'orders.read'),
  ),
  tightening(
    'Hold deploys at the weekend too',
    replace(
      'late-deploys',
      HOURS,
      `${HOURS} || timestamp(now).getDayOfWeek("Europe/Berlin") in [0, 6]`,
    ),
  ),
  tightening('Drop a network', replace('our_networks', ', "2001:db8::/32"', '')),
  tightening('Always ask the judge', set('second-opinion', 'chainTrigger', 'always')),
  tightening(
    'Stop a second agent',
    set('stop-importer', 'when', 'agentId in ["importer", "exporter"]'),
  ),
  tightening('Allow only GET on the free plan', set(READS, 'when', 'request.method != "GET"')),

  refactor(
    'Negate the working hours',
    replace(
      'late-deploys',
      `(${HOURS})`,
      '!(variables.office_hour >= 9 && variables.office_hour <= 16)',
    ),
  ),
  refactor(
    'Split the late deploys into morning and evening',
    replace('late-deploys', HOURS, 'variables.office_hour >= 17'),
    add(
      'Policy',
      'early-deploys',
      `when: '"deploy" in tools && variables.office_hour < 9'`,
      'action: { type: require_approval, timeout: 1h }',
    ),
  ),
  refactor(
    'Inline the office hour',
    remove('office_hour'),
    replace(
      'late-deploys',
      HOURS,
      HOURS.replaceAll('variables.office_hour', 'timestamp(now).getHours("Europe/Berlin")'),
    ),
  ),
  refactor(
    'Turn a negated exists into all',
    replace(
      'connect-inside-only',
      '!variables.our_networks.exists(n, cidr',
      'variables.our_networks.all(n, !cidr',
    ),
  ),
  refactor(
    'List a tool that a glob already covers',
    replace('support-tools', 'kb.search', 'kb.search, orders.read_status'),
  ),
  refactor(
    'Spell out the methods that read',
    set(READS, 'when', 'request.method != "GET" && request.method != "HEAD"'),
  ),
  refactor(
    'Keep the stopped agents in a variable',
    add('Variable', 'stopped', 'value: [importer]'),
    set('stop-importer', 'when', '{ field: agentId, in: { variable: stopped } }'),
  ),
];
