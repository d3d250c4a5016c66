// What the upgrade adds to the soak's project. In the soak nothing waits for more than seconds.
const onAction = (type, action) => ({
  kind: 'Policy',
  name: type,
  appliesTo: ['dispatch'],
  when: `action.type == "${type}"`,
  action,
});
const REVIEW = { type: 'require_approval', timeout: '1d' };

/** Longer than the upgrade takes. The nodes' clocks then move on by this much. */
export const GROUP_MINUTES = 20;

/** The first release can compile these. `downUrl` fails until the last node is replaced. */
export function lastingDocuments(downUrl, steps) {
  return [
    {
      kind: 'Provider',
      name: 'down',
      type: 'webhook',
      url: `${downUrl}/down`,
      retry: { attempts: 100, firstDelay: '10s', longestDelay: '20s' },
      circuitBreaker: { failures: 100, recovery: '1s' },
    },
    {
      kind: 'Webhook',
      name: 'down-desk',
      url: `${downUrl}/down-desk`,
      events: ['moderation.completed'],
      signingSecret: { secret: 'SIGNING' },
    },
    {
      kind: 'Workflow',
      name: 'stuck',
      steps: steps.map((name, place) => ({
        name,
        provider: place === 1 ? 'down' : 'patient',
        payload: { mark: `{{ origin.payload.mark }}/${name}` },
        retryFor: '12h',
      })),
    },
    onAction('stuck', { type: 'workflow', workflow: 'stuck' }),
    onAction('digest', { type: 'group', by: ['action.tenant'], wait: `${GROUP_MINUTES}m` }),
    onAction('reviewed', REVIEW),
    { kind: 'Policy', name: 'wire', when: '"wire" in tools', action: REVIEW },
    { kind: 'Policy', name: 'second-look', appliesTo: ['moderate'], action: REVIEW },
  ];
}

/** Needs a snapshot format that the first release does not know. */
export const NEW_DOCUMENT = onAction('delayed', { type: 'delay', for: '1m' });
