import { canonicalJson } from '../base/canonical-json.ts';
import { BylawError } from '../base/errors.ts';
import { quote } from '../base/text.ts';
import { LINK_FIELDS } from './check-entry.ts';
import { type AuditRecordField, proveFields, RECORD_FIELDS } from './merkle.ts';
import type { AuditRecord, DisclosedRecord } from './record.ts';

/** Reads `a,b`. The links are always shown, so naming one changes nothing. */
export function parseDisclose(list: string): AuditRecordField[] {
  const names = list.split(',').map((name) => name.trim());
  const known: readonly string[] = [...RECORD_FIELDS, ...LINK_FIELDS];
  const unknown = names.find((name) => !known.includes(name));
  if (unknown === undefined) return RECORD_FIELDS.filter((field) => names.includes(field));
  const problem = `${quote(unknown)} is not a field of a record`;
  throw new BylawError('VALIDATION_ERROR', `cannot disclose: ${problem}`, {
    help: `choose from ${RECORD_FIELDS.join(', ')}`,
    fields: { disclose: problem },
  });
}

export function discloseRecord(
  record: AuditRecord,
  shown: readonly AuditRecordField[],
): DisclosedRecord {
  const { version, chainId, sequence, merkleRoot, prevHash, entryHash } = record;
  const values = Object.fromEntries(shown.map((field) => [field, record[field]]));
  const disclosure = proveFields((field) => canonicalJson(record[field]), record.salts, shown);
  return { version, chainId, sequence, ...values, ...disclosure, merkleRoot, prevHash, entryHash };
}
