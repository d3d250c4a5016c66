import { PiiScanner } from '../../detectors/pii/scanner.ts';
import type { CheckOf } from '../../model/schema/checks.ts';

const MAX_CACHED_SCANNERS = 100;
const scanners = new Map<string, PiiScanner>();

/** What a `pii` check looks for, as JSON, which is the same for checks that find the same. */
export function soughtBy({ type, fields, ...sought }: CheckOf<'pii'>): string {
  return JSON.stringify(sought);
}

/** Checks that find the same share a scanner, on each thread. */
export function scannerFor(sought: string): PiiScanner {
  const scanner = scanners.get(sought) ?? new PiiScanner(JSON.parse(sought));
  if (scanners.size >= MAX_CACHED_SCANNERS) scanners.clear();
  scanners.set(sought, scanner);
  return scanner;
}
