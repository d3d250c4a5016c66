import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BylawError } from '../../src/base/errors.ts';
import { dispatchRequestOfNotice, noticeIn } from '../../src/model/notifications/alert.ts';
import { alertOf } from '../../src/notifications/alerts/aggregation/occurrence.ts';
import { submissionsOf } from '../../src/notifications/alerts/alertmanager.ts';
import { readAlertRequest } from '../../src/notifications/alerts/request.ts';
import { dispatcherOf, dispatchRequest } from '../support/dispatch.ts';

const RUNS = { seed: 1, numRuns: 150 };
const json = fc.oneof(
  fc.jsonValue({ maxDepth: 2, stringUnit: 'binary' }),
  fc.constantFrom('2027-01-04T00:00:00Z', '9999-12-31T23:59:59-23:00', '+275760-09-13', 'aGk='),
);
/** A valid value with some of these fields replaced. */
const spoilt = (valid, names) =>
  fc
    .dictionary(fc.constantFrom(...names.split(' ')), json, { maxKeys: 2 })
    .map((some) => ({ ...valid, ...some }));
const refusal = (error) => {
  if (!(error instanceof BylawError)) throw error;
  return error.code;
};

test('any dispatch request is ruled on, or refused in our own words', async () => {
  const { engine } = await dispatcherOf({
    once: { action: { type: 'deduplicate', window: '1s' } },
  });
  const file = spoilt(
    { filename: 'a', contentType: 'a/b', dataBase64: '' },
    'id filename content_type dataBase64',
  );
  const request = spoilt(
    dispatchRequest(),
    'id tenant payload metadata dedup_key createdAt attachments',
  );
  const ends = async (sent, attachments) => {
    const end = await engine
      .dispatch({ attachments, ...sent })
      .then(({ outcome }) => outcome, refusal);
    expect(end).toMatch(/^(executed|deduplicated|VALIDATION_ERROR|ATTACHMENT_ERROR)$/);
  };
  await fc.assert(fc.asyncProperty(request, fc.array(file, { maxLength: 1 }), ends), RUNS);
});

const COUNTED = {
  phase: 'ramp',
  fingerprint: 'f',
  count: 2,
  heldBack: 0,
  peakRate: 1,
  durationMs: 5,
};

function expectCarried(report) {
  const notice = { ...alertOf(report, 0), ...COUNTED };
  expect(noticeIn(dispatchRequestOfNotice(notice).payload)).toEqual(notice);
}

test('any alert is refused in our own words, or comes out of a payload as it went in', () => {
  const report = spoilt(
    { level: 'info', title: 'a' },
    'title message stack fields tags service time alerts',
  );
  const ends = (body) => {
    try {
      for (const one of readAlertRequest(body).alerts) expectCarried(one);
    } catch (error) {
      expect(refusal(error)).toBe('VALIDATION_ERROR');
    }
  };
  fc.assert(fc.property(report, ends), RUNS);
});

test('so does one with any labels from Alertmanager', () => {
  const names = fc.constantFrom(...'alertname severity tags job summary __proto__'.split(' '));
  const texts = fc.dictionary(names, fc.string({ unit: 'binary' }));
  const sent = fc.record({ labels: texts, annotations: texts, startsAt: fc.string() });
  const ends = (one) => expectCarried(submissionsOf({ alerts: [{ status: 'firing', ...one }] })[0]);
  fc.assert(fc.property(sent, ends), RUNS);
});

test('a notice is whole, whatever a policy has made of its fields', () => {
  const { alert } = dispatchRequestOfNotice({
    ...alertOf({ level: 'info', title: 'a' }, 0),
    ...COUNTED,
  }).payload;
  const isSettled = (changed) => {
    const notice = noticeIn({ alert: changed });
    expect(noticeIn(dispatchRequestOfNotice(notice).payload)).toEqual(notice);
  };
  fc.assert(
    fc.property(spoilt(alert, 'phase title stack fields tags time count'), isSettled),
    RUNS,
  );
});
