import { randomUUID } from 'node:crypto';
import { oneLine } from '../../base/fit-text.ts';
import type { Attachment } from '../../model/notifications/attachments.ts';

export interface Part {
  readonly name: string;
  readonly content: string | Uint8Array;
  readonly filename?: string;
  readonly contentType?: string;
}

/** A receiver may save a file under its name, so that is one line with no folder in it. */
export function filenameOf({ filename }: Attachment): string {
  return oneLine(filename).replace(/[/\\]/g, '_');
}

export function filePart(name: string, attachment: Attachment): Part {
  const { contentType, dataBase64 } = attachment;
  const content = Buffer.from(dataBase64, 'base64');
  return { name, content, contentType, filename: filenameOf(attachment) };
}

const quoted = (text: string): string => `"${oneLine(text).replace(/["\\]/g, encodeURIComponent)}"`;

/** `multipart/form-data` as bytes, which can be signed and have a known length. */
export function multipart(parts: readonly Part[]): { contentType: string; body: Buffer } {
  const boundary = `bylaw-${randomUUID()}`;
  const pieces = parts.flatMap(({ name, content, filename, contentType }) => [
    `--${boundary}\r\nContent-Disposition: form-data; name=${quoted(name)}`,
    filename === undefined ? '' : `; filename=${quoted(filename)}`,
    contentType === undefined ? '' : `\r\nContent-Type: ${oneLine(contentType)}`,
    '\r\n\r\n',
    content,
    '\r\n',
  ]);
  const bytes = [...pieces, `--${boundary}--\r\n`].map((piece) =>
    typeof piece === 'string' ? Buffer.from(piece) : piece,
  );
  return { contentType: `multipart/form-data; boundary=${boundary}`, body: Buffer.concat(bytes) };
}
