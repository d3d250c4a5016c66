import type { Attachment } from '../../model/notifications/attachments.ts';

/** The attachments that are not empty and that fit in `bytes` together. */
export function filesWithin(attachments: readonly Attachment[], bytes: number): Attachment[] {
  let room = bytes;
  return attachments.filter(({ dataBase64 }) => {
    const size = Buffer.byteLength(dataBase64, 'base64');
    if (size === 0 || size > room) return false;
    room -= size;
    return true;
  });
}
