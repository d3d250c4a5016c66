import { expect, test } from 'vitest';
import { redactEvent } from '../../../../src/runtime/audit/events/redaction.ts';
import { bytesIn, recordsOf, testEvent } from '../../../support/audit.ts';
import { policy, settings } from '../../../support/project.ts';
import { startServer } from '../../../support/server.ts';

const VALUE = '078-05-1120';
const DOCUMENTS = [
  policy('tag', { action: { type: 'modify', set: { metadata: { seen: true } } } }),
  policy('faulty', { when: 'metadata.people[0][metadata.SSN] > 0', failureMode: 'fail_open' }),
];
const REQUEST = {
  orgId: `org ${VALUE}`,
  input: `mine is ${VALUE}.`,
  metadata: { SSN: VALUE, people: [{ sSn: { a: 99887766554 } }], [VALUE]: 1, kept: 'yes' },
};

test.each([true, false])(
  'a redacted value is in no byte (storePayload: %s)',
  async (storePayload) => {
    const node = await startServer([
      ...DOCUMENTS,
      settings({ audit: { storePayload, redact: { fields: ['ssn'] } } }),
    ]);
    const { body } = await node.enforce(REQUEST, { headers: { 'x-actor-id': VALUE } });
    expect(body.metadata.SSN).toBe(VALUE);
    expect(body.faults[0].error).toContain(VALUE);

    const [{ payload, tenant }] = await recordsOf(node, 'action=decision.enforce');
    expect([payload.payloadStored, tenant]).toEqual([storePayload, null]);
    if (storePayload) {
      expect(payload.request).toMatchObject({
        input: 'mine is [REDACTED].',
        metadata: { kept: 'yes' },
      });
      expect(payload.redacted).toEqual(
        expect.arrayContaining(['request.metadata.people[0].sSn', 'decision.metadata.SSN']),
      );
    } else expect(payload.request).toBeNull();
    const written = bytesIn(node.dataFolder).toString('latin1') + JSON.stringify(node.logged);
    expect([body.id, VALUE, '99887766554'].map((text) => written.includes(text))).toEqual([
      true,
      false,
      false,
    ]);
  },
);

test.each([
  [
    { STRASSE: 'a', b: 'a' },
    { STRASSE: '#', b: 'a', redacted: ['STRASSE'] },
  ],
  [
    { straße: 4321, copy: 4321 },
    { straße: '#', copy: '#', redacted: ['straße', 'copy'] },
  ],
  [{ street: 'open' }, { street: 'open' }],
])('any event is redacted: %j', (payload, expected) => {
  const redact = { fields: ['straße'], placeholder: '#' };
  expect(redactEvent(testEvent('e', { payload }), redact).payload).toEqual(expected);
});
