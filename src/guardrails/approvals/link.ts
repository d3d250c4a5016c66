import { createHmac, timingSafeEqual } from 'node:crypto';
import type { PayloadCipher } from '../../runtime/outbound/payload-cipher.ts';
import { type ApprovalRow, contentOf } from './rows.ts';

/** Undefined if this node cannot open the approval. */
export function signatureOf(row: ApprovalRow, cipher: PayloadCipher): string | undefined {
  const key = contentOf(row, cipher)?.linkKey;
  const signed = `bylaw/approval-link/1.${row.id}.${row.expires_at}`;
  return key && createHmac('sha256', key).update(signed).digest('base64url');
}

export function isSignatureOf(row: ApprovalRow, cipher: PayloadCipher, presented: string): boolean {
  const right = Buffer.from(signatureOf(row, cipher) ?? '');
  const given = Buffer.from(presented);
  return right.length > 0 && right.length === given.length && timingSafeEqual(right, given);
}
