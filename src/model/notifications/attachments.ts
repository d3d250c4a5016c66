import { BylawError } from '../../base/errors.ts';
import { formatBytes, formatCount, quote } from '../../base/text.ts';

export interface Attachment {
  readonly id: string;
  readonly name: string;
  readonly filename: string;
  readonly contentType: string;
  readonly dataBase64: string;
}

/** All that policies, templates and the audit trail see of an attachment. */
export type AttachmentMetadata = Omit<Attachment, 'dataBase64'> & { readonly sizeBytes: number };

/** A part of `Settings.limits`. */
export interface AttachmentLimits {
  readonly attachments: number;
  readonly attachmentBytes: number;
}

const MAX_LABEL_LENGTH = 255;
const MEDIA_TYPE = /^[\w!#$&^.+-]+\/[\w!#$&^.+-]+( *; *[\w-]+=([\w.+-]+|"[\w .+/:-]*"))*$/;

const sizeOf = (base64: string): number => Buffer.byteLength(base64, 'base64');

/** Node's decoder skips what it does not know, so only text that it would write itself is taken. */
const isBase64 = (text: string): boolean => Buffer.from(text, 'base64').toString('base64') === text;

function refusal(field: string, cause: string, help: string): BylawError {
  const fields = { [field]: cause };
  return new BylawError('ATTACHMENT_ERROR', `${field} ${cause}`, { help, fields });
}

/** Throws an `ATTACHMENT_ERROR` for the first fault. */
export function checkAttachments(list: readonly Attachment[], limits: AttachmentLimits): void {
  if (list.length > limits.attachments) {
    const cause = `has ${formatCount(list.length)} items, and the limit is ${limits.attachments}`;
    throw refusal('attachments', cause, 'send fewer, or raise limits.attachments in Settings');
  }
  for (const [at, attachment] of list.entries()) {
    checkLabels(attachment, `attachments[${at}]`);
    checkContent(attachment.dataBase64, `attachments[${at}].dataBase64`, limits.attachmentBytes);
    if (list.findIndex(({ id }) => id === attachment.id) < at) {
      const cause = `repeats ${quote(attachment.id)}`;
      throw refusal(`attachments[${at}].id`, cause, 'give each attachment its own id');
    }
  }
}

function checkLabels(attachment: Attachment, place: string): void {
  for (const field of ['id', 'name', 'filename', 'contentType'] as const) {
    const text = attachment[field];
    if (typeof text === 'string' && text !== '' && text.length <= MAX_LABEL_LENGTH) continue;
    throw refusal(`${place}.${field}`, 'is not valid', `use 1 to ${MAX_LABEL_LENGTH} characters`);
  }
  if (!MEDIA_TYPE.test(attachment.contentType)) {
    const cause = `cannot be ${quote(attachment.contentType)}`;
    throw refusal(`${place}.contentType`, cause, 'use a media type, such as application/pdf');
  }
}

function checkContent(text: unknown, field: string, limit: number): void {
  if (typeof text === 'string' && sizeOf(text) > limit) {
    const cause = `decodes to more than the limit of ${formatBytes(limit)}`;
    throw refusal(field, cause, 'send a smaller file, or raise limits.attachmentBytes in Settings');
  }
  if (typeof text !== 'string' || !isBase64(text)) {
    throw refusal(field, 'is not base64', 'use "+" and "/", with padding and no line breaks');
  }
}

export function attachmentMetadata(attachment: Attachment): AttachmentMetadata {
  const { id, name, filename, contentType, dataBase64 } = attachment;
  return { id, name, filename, contentType, sizeBytes: sizeOf(dataBase64) };
}

/** The most that attachments within the limits add to the body of a request. */
export function attachmentsBodyBytes({ attachments, attachmentBytes }: AttachmentLimits): number {
  return attachments * (Math.ceil(attachmentBytes / 3) * 4 + 32 * MAX_LABEL_LENGTH);
}
