import { injectionScore } from '../../detectors/injection/score.ts';
import type { PiiKind } from '../../model/schema/pii.ts';
import { maskedBody } from '../gateway/body-pii.ts';
import { jsonContent, textContent } from '../gateway/content.ts';
import { unescapedValues } from '../gateway/escaped-text.ts';
import type { Scans } from './scan.ts';
import { scannerFor } from './scanners.ts';

const RUNNERS: { [Type in keyof Scans]: (input: Scans[Type]['input']) => Scans[Type]['result'] } = {
  pii({ sought, texts }) {
    const scanner = scannerFor(sought);
    return texts.map(({ text, name }) => scanner.find(text, name));
  },
  body({ sought, body, fields, sparesSealed }) {
    // Only sealed values are looked up in the parsed body.
    const { value } = (body.isJson && sparesSealed ? jsonContent : textContent)(body.text);
    const kinds = new Set<PiiKind>();
    const masked = maskedBody({ ...body, value }, fields, scannerFor(sought), kinds, sparesSealed);
    return kinds.size > 0 ? { masked, kinds: [...kinds] } : undefined;
  },
  injection({ threshold, texts, escaped }) {
    const isAttack = (text: string): boolean => injectionScore(text) >= threshold;
    return (
      texts.some(isAttack) ||
      escaped.some(
        ({ text, escaping }) => escaping && unescapedValues(text, escaping).some(isAttack),
      )
    );
  },
};

/** Runs a scan on this thread. */
export function runScan<Type extends keyof Scans>(
  type: Type,
  input: Scans[Type]['input'],
): Scans[Type]['result'] {
  return RUNNERS[type](input);
}
