import { createHmac, timingSafeEqual } from 'node:crypto';
import type { PayloadCipher } from '../../runtime/outbound/payload-cipher.ts';
import { type ApprovalRow, openSealedContent } from './rows.ts';

/** Undefined if this node cannot open the approval. */
export function signLink(row: ApprovalRow, cipher: PayloadCipher): string | undefined {
  const key = openSealedContent(row, cipher)?.linkKey;
  const signed = `bylaw/approval-link/1.${row.id}.${row.expires_at}`;
  return key && createHmac('sha256', key).update(signed).digest('base64url');
}

export function verifyLink(row: ApprovalRow, cipher: PayloadCipher, presented: string): boolean {
  const expected = Buffer.from(signLink(row, cipher) ?? '');
  const given = Buffer.from(presented);
  return (
    expected.length > 0 && expected.length === given.length && timingSafeEqual(expected, given)
  );
}
