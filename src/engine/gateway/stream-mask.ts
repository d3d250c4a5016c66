import type { PiiScanner } from '../../detectors/pii/scanner.ts';
import { textPathsOf } from '../../model/policy/policy-reads.ts';
import type { CompiledPolicy } from '../../model/snapshot/snapshot.ts';
import { scannerFor, soughtBy } from '../scans/scanners.ts';
import type { TextPath } from '../text-fields.ts';
import { fieldsInBody } from './body-pii.ts';

export interface StreamMask {
  readonly scanner: PiiScanner;
  readonly fields: readonly TextPath[];
}

const MASKS = new WeakMap<CompiledPolicy, StreamMask | undefined>();

/** How a policy works on an event stream. Undefined for one that needs a whole body. */
export function streamMaskOf(policy: CompiledPolicy): StreamMask | undefined {
  if (MASKS.has(policy)) return MASKS.get(policy);
  let mask: StreamMask | undefined;
  if (policy.check?.type === 'pii' && policy.action.type === 'mask') {
    const scanner = scannerFor(soughtBy(policy.check));
    const paths = textPathsOf(policy.check.fields, { entry: 'gateway', policy });
    if (Number.isFinite(scanner.reach)) mask = { scanner, fields: fieldsInBody(paths, 'response') };
  }
  MASKS.set(policy, mask);
  return mask;
}
