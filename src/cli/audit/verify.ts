import { pluralize, printable, quote } from '../../base/text.ts';
import { readExport } from '../../evidence/read-export.ts';
import type { FailedVerification, RecordLocation } from '../../evidence/verification-result.ts';
import { type IntactExport, verifyExport } from '../../evidence/verify-export.ts';
import { readTrustedKeys } from '../../release/keys.ts';
import { inputName, readInput } from '../input-file.ts';
import { progressLine } from '../output/progress-line.ts';
import { printJson, printResult } from '../output/terminal.ts';

export interface VerifyFlags {
  readonly trust?: readonly string[];
  readonly format: string;
}

function placeText({ chainId, sequence, id, timestamp }: RecordLocation): string {
  const details = [id, timestamp].filter(Boolean).join(', ');
  return `record ${sequence} of chain ${quote(chainId)}${details && ` (${details})`}`;
}

function brokenLines({ error, brokenAt, recordsVerified }: FailedVerification): string[] {
  return [
    `error: ${brokenAt ? `${placeText(brokenAt)}: ` : ''}${error}`,
    `FAILED (after ${pluralize(recordsVerified, 'record')})`,
  ];
}

function intactLines(result: IntactExport): string[] {
  const { firstRecord, lastRecord, filters, signedBy } = result;
  const counts = `${pluralize(result.recordsVerified, 'record')} in ${pluralize(result.chains, 'chain')}`;
  const trust = signedBy.length > 0 ? `signed by ${signedBy.join(', ')}` : 'no signature checked';
  return [
    `exported: ${result.createdAt}`,
    ...(Object.keys(filters).length > 0 ? [`filters: ${JSON.stringify(filters)}`] : []),
    ...(firstRecord ? [`first: ${placeText(firstRecord)}`] : []),
    ...(lastRecord ? [`last: ${placeText(lastRecord)}`] : []),
    ...result.caveats.map((caveat) => `note: ${caveat}`),
    ...(signedBy.length > 0 ? [] : ["  help: give the node's public key with --trust"]),
    `OK (${counts}, ${trust})`,
  ];
}

export async function verifyFile(file: string, { trust, format }: VerifyFlags): Promise<void> {
  const trusted = trust && (await readTrustedKeys(trust));
  const progress = progressLine();
  const result = await verifyExport(readExport(readInput(file), inputName(file)), {
    trusted,
    onProgress: (count) => progress.update(() => `verifying: ${pluralize(count, 'record')}`),
  }).finally(progress.clear);
  if (!result.ok) process.exitCode = 1;
  if (format === 'json') return printJson(result);
  for (const line of result.ok ? intactLines(result) : brokenLines(result)) {
    // The file's own text must not be able to print a verdict.
    printResult(printable(line).replaceAll('\n', ' '));
  }
}
