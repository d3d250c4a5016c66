import { hash, randomBytes } from 'node:crypto';

/** The tree: a root over three branches of four leaves. A wide tree needs few hashes. */
const BRANCHES = [
  ['id', 'timestamp', 'action', 'outcome'],
  ['entityType', 'entityId', 'tenant', 'namespace'],
  ['actorId', 'actorType', 'onBehalfOf', 'payload'],
] as const;

export type AuditRecordField = (typeof BRANCHES)[number][number];

/** The fields that `merkleRoot` commits to, in the order of the leaves. */
export const RECORD_FIELDS: readonly AuditRecordField[] = BRANCHES.flat();

/** Characters of base64url, which makes 132 random bits. */
export const SALT_LENGTH = 22;
const SALTS_LENGTH = SALT_LENGTH * RECORD_FIELDS.length;
const POOL_BYTES = (SALTS_LENGTH * 128 * 3) / 4;

let pool = '';
let used = 0;

/** A fresh salt for each field, joined. */
export function generateSalts(): string {
  if (used === pool.length) [pool, used] = [randomBytes(POOL_BYTES).toString('base64url'), 0];
  used += SALTS_LENGTH;
  return pool.slice(used - SALTS_LENGTH, used);
}

const saltAt = (salts: string, index: number): string =>
  salts.slice(index * SALT_LENGTH, (index + 1) * SALT_LENGTH);

const leafHash = (field: AuditRecordField, salt: string, text: string): string =>
  hash('sha256', `leaf:${field}:${salt}:${text}`);

const nodeHash = (children: string): string => hash('sha256', `node:${children}`);

/** Gives the canonical JSON of a field's value. */
export type FieldText = (field: AuditRecordField) => string;

export function merkleRootOf(textOf: FieldText, salts: string): string {
  let branches = '';
  let index = 0;
  for (const branch of BRANCHES) {
    let leaves = '';
    for (const field of branch) leaves += leafHash(field, saltAt(salts, index++), textOf(field));
    branches += nodeHash(leaves);
  }
  return nodeHash(branches);
}

export interface Disclosure {
  /** Of the shown fields only. */
  readonly salts: string;
  /** From left to right, the hash of each hidden branch, and of each other hidden leaf. */
  readonly proof: readonly string[];
}

export function proveFields(
  textOf: FieldText,
  salts: string,
  shown: readonly AuditRecordField[],
): Disclosure {
  const saltOf = (field: AuditRecordField): string => saltAt(salts, RECORD_FIELDS.indexOf(field));
  const proof: string[] = [];
  for (const branch of BRANCHES) {
    const hidden = branch.filter((field) => !shown.includes(field));
    const leaves = hidden.map((field) => leafHash(field, saltOf(field), textOf(field)));
    proof.push(...(hidden.length === branch.length ? [nodeHash(leaves.join(''))] : leaves));
  }
  const inOrder = RECORD_FIELDS.filter((field) => shown.includes(field));
  return { salts: inOrder.map(saltOf).join(''), proof };
}

/** Undefined if the proof has too few or too many hashes. */
export function provenRoot(
  textOf: FieldText,
  { salts, proof }: Disclosure,
  shown: readonly AuditRecordField[],
): string | undefined {
  let [salted, taken, branches] = [0, 0, ''];
  const leafOf = (field: AuditRecordField): string | undefined =>
    shown.includes(field)
      ? leafHash(field, saltAt(salts, salted++), textOf(field))
      : proof[taken++];
  for (const branch of BRANCHES) {
    const isOpen = branch.some((field) => shown.includes(field));
    branches += isOpen ? nodeHash(branch.map(leafOf).join('')) : proof[taken++];
  }
  return taken === proof.length ? nodeHash(branches) : undefined;
}
