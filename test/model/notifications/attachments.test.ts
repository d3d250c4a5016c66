import { expect, test } from 'vitest';
import {
  attachmentMetadata,
  checkAttachments,
} from '../../../src/model/notifications/attachments.ts';
import { DEFAULT_SETTINGS } from '../../../src/model/snapshot/snapshot.ts';
import { attachment } from '../../support/providers.ts';

const LIMITS = { attachments: 2, attachmentBytes: 4 };
const one = (fields) => [attachment('a', 'x', fields)];
const refusal = (words) =>
  expect.objectContaining({ code: 'ATTACHMENT_ERROR', message: expect.stringContaining(words) });

test.each([
  ['attachments has 3 items', ['a', 'b', 'c'].map((id) => attachment(id, ''))],
  ['[0].dataBase64 decodes to more than the limit of 4 bytes', [attachment('a', '12345')]],
  ['[1].id repeats "a"', [...one(), ...one()]],
  ['[0].filename is not valid', one({ filename: '' })],
  ['[0].contentType cannot be', one({ contentType: 'text/plain\r\nX-Added: 1' })],
  ...['eA', 'e A=', 'eA==\n', '-_-_', 'eB==', '====', 'é'].map((dataBase64) => [
    'is not base64',
    one({ dataBase64 }),
  ]),
])('refused: %s', (words, list) => {
  expect(() => checkAttachments(list, LIMITS)).toThrow(refusal(words));
});

test('by default a file may have 10 MB, and no byte more', () => {
  const ofSize = (bytes) =>
    attachment('a', Buffer.alloc(bytes), { contentType: 'text/csv; charset=utf-8' });
  const largest = ofSize(10 * 2 ** 20);
  checkAttachments([largest], DEFAULT_SETTINGS.limits);
  expect(attachmentMetadata(largest).sizeBytes).toBe(10 * 2 ** 20);
  const larger = [ofSize(10 * 2 ** 20 + 1)];
  expect(() => checkAttachments(larger, DEFAULT_SETTINGS.limits)).toThrow(refusal('10 MB'));
});
