import { canonicalJson } from '../base/canonical-json.ts';
import { isObject } from '../base/json.ts';
import { quote } from '../base/text.ts';
import {
  type AuditRecordField,
  merkleRootOf,
  provenRoot,
  RECORD_FIELDS,
  SALT_LENGTH,
} from './merkle.ts';
import { entryHashOf, FORMAT_VERSION, type Omission, type RecordLinks } from './record.ts';

export const LINK_FIELDS: readonly (keyof RecordLinks)[] = [
  'version',
  'chainId',
  'sequence',
  'merkleRoot',
  'prevHash',
  'entryHash',
];

const STUB_KEYS = [...LINK_FIELDS, 'omitted'];
const RECORD_KEYS = [...LINK_FIELDS, ...RECORD_FIELDS, 'salts'];

/** The forms that entries may take. */
export interface EntryRules {
  /** The reasons for which a stub may stand in for a record. By default, none. */
  readonly omissions?: readonly Omission[];
  /** The fields that each record shows, with a proof. By default records are whole. */
  readonly disclose?: readonly AuditRecordField[];
}

/** An entry with a valid `chainId` and `sequence`, and otherwise unchecked. */
export type LocatedEntry = RecordLinks & Record<string, unknown>;

export const isLocated = (entry: unknown): entry is LocatedEntry =>
  isObject(entry) &&
  typeof entry.chainId === 'string' &&
  Number.isSafeInteger(entry.sequence) &&
  Number(entry.sequence) > 0;

const isHash = (value: unknown): value is string =>
  typeof value === 'string' && value.length === 64 && !/[^0-9a-f]/.test(value);

function keysProblem(entry: LocatedEntry, expected: readonly string[]): string | undefined {
  const missing = expected.find((key) => entry[key] === undefined);
  if (missing) return `its field "${missing}" is missing`;
  const keys = Object.keys(entry);
  if (keys.length === expected.length) return undefined;
  const added = keys.find((key) => !expected.includes(key)) ?? '';
  return `it has a field ${quote(added)} that its hashes do not cover`;
}

function rootOf(
  entry: LocatedEntry,
  shown: readonly AuditRecordField[] | undefined,
): string | undefined {
  const { salts, proof } = entry;
  const textOf = (field: AuditRecordField): string => canonicalJson(entry[field]);
  if (typeof salts !== 'string' || /[^\w-]/.test(salts)) return undefined;
  if (salts.length !== (shown ?? RECORD_FIELDS).length * SALT_LENGTH) return undefined;
  try {
    if (!shown) return merkleRootOf(textOf, salts);
    if (!Array.isArray(proof) || !proof.every(isHash)) return undefined;
    return provenRoot(textOf, { salts, proof }, shown);
  } catch (error) {
    // A value with no canonical form was never hashed.
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

function contentProblem(entry: LocatedEntry, rules: EntryRules): string | undefined {
  const { omissions = [], disclose } = rules;
  if ('omitted' in entry) {
    return omissions.includes(entry.omitted as Omission)
      ? keysProblem(entry, STUB_KEYS)
      : 'its content was removed, and no filter or retention rule explains that';
  }
  const keys = disclose ? [...LINK_FIELDS, ...disclose, 'salts', 'proof'] : RECORD_KEYS;
  const problem = keysProblem(entry, keys);
  if (problem || rootOf(entry, disclose) === entry.merkleRoot) return problem;
  return 'its fields do not match its merkleRoot: the record was changed';
}

/** What is wrong with an entry taken alone, if anything. */
export function entryProblem(entry: LocatedEntry, rules: EntryRules): string | undefined {
  if (entry.version !== FORMAT_VERSION) {
    return `its version is not ${FORMAT_VERSION}: it was changed, or written by a newer Bylaw`;
  }
  const problem = contentProblem(entry, rules);
  if (problem) return problem;
  const { merkleRoot, prevHash, entryHash } = entry;
  if (isHash(merkleRoot) && isHash(prevHash) && entryHashOf(entry) === entryHash) return undefined;
  return 'its links do not match its entryHash: the record was changed';
}
