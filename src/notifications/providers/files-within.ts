import type { Attachment } from '../../model/notifications/attachments.ts';

/** Those that are not empty, for as long as they fit in `bytes` together. */
export function filesWithin(attachments: readonly Attachment[], bytes: number): Attachment[] {
  let room = bytes;
  return attachments.filter(({ dataBase64 }) => {
    const size = Buffer.byteLength(dataBase64, 'base64');
    if (size === 0 || size > room) return false;
    room -= size;
    return true;
  });
}
