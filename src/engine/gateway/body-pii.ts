import { type Awaitable, andThen } from '../../base/awaitable.ts';
import { isWithin } from '../../base/field-path.ts';
import type { PiiScanner } from '../../detectors/pii/scanner.ts';
import { maskSpans } from '../../detectors/pii/spans.ts';
import { jsonRegions } from '../../detectors/pii/structure/bodies.ts';
import { contentOf, type Region } from '../../detectors/pii/structure/region.ts';
import { PII_KINDS, type PiiKind } from '../../model/schema/pii.ts';
import type { LinkedAction } from '../actions/action.ts';
import type { CheckOutcome, LinkedCheck } from '../checks/check.ts';
import { sealedValuesOf } from '../model-formats/sealed-values.ts';
import type { PiiSearch } from '../scans/pii-findings.ts';
import { LONG_SCAN } from '../scans/scan.ts';
import { someText, type TextPath } from '../text-fields.ts';
import { type BodyContent, jsonContent, textContent } from './content.ts';
import { regionsOf } from './escaped-text.ts';
import { asGatewayState, type GatewayState, type Side } from './state.ts';

/** The finding's `data` is the masked text of the body that the phase can change. */
export function linkMessagePii(
  search: PiiSearch,
  paths: readonly TextPath[],
  masks: boolean,
): LinkedCheck {
  const inBody = {
    request: fieldsInBody(paths, 'request'),
    response: fieldsInBody(paths, 'response'),
  };
  const elsewhere = paths.filter(([, part]) => part !== 'body');
  const scanBody = (state: GatewayState, side: Side, kinds: Set<PiiKind>): Awaitable<string> => {
    const [content, fields, pool] = [state.contents[side], inBody[side], state.port('scanPool')];
    const { text, isJson, escaping } = content;
    if (!pool || fields.length === 0 || text.length < LONG_SCAN)
      return maskedBody(content, fields, search.scanner, kinds, masks);
    const body = { text, isJson, escaping };
    const scan = { sought: search.sought, body, fields, sparesSealed: masks };
    return pool.run('body', scan, text.length).then((found) => {
      for (const kind of found?.kinds ?? []) kinds.add(kind);
      return found?.masked ?? text;
    });
  };
  return (anyState) => {
    const state = asGatewayState(anyState);
    const { variables, side } = state;
    const kinds = new Set<PiiKind>();
    someText(variables, elsewhere, (text, key) => {
      for (const { kind } of search.scanner.find(text, key)) kinds.add(kind);
      return false;
    });
    return andThen(scanBody(state, 'request', kinds), (request) =>
      andThen(scanBody(state, 'response', kinds), (response): CheckOutcome => {
        const detected = PII_KINDS.filter((kind) => kinds.has(kind));
        return kinds.size > 0 && { details: { detected }, data: { request, response }[side] };
      }),
    );
  };
}

export const maskBody: LinkedAction = (anyState, finding) => {
  const state = asGatewayState(anyState);
  const before = state.contents[state.side];
  const toContent = before.isJson ? jsonContent : textContent;
  state.changeBody({ ...before, ...toContent(finding?.data as string) });
};

/**
 * Masks the findings in a body, and adds their kinds to `kinds`. It scans the text and not the
 * parsed value, because parsing would round a card number that is written as a JSON number.
 */
export function maskedBody(
  { text, value, isJson, escaping }: BodyContent,
  fields: readonly TextPath[],
  scanner: PiiScanner,
  kinds: Set<PiiKind>,
  sparesSealed = true,
): string {
  const [first] = fields;
  if (!first) return text;
  const isSealed = isJson && sparesSealed ? sealedValuesOf(value) : undefined;
  const isWanted = (region: Region, keys: readonly string[]): boolean =>
    isWithinFields(keys, fields) && !isSealed?.(contentOf(text, region).text, keys);
  // All of a body that is not JSON is scanned. Otherwise a sender could hide a field in one.
  const regions = isJson ? jsonRegions(text, isWanted) : escaping && regionsOf(text, escaping);
  const spans = regions ? scanner.findWithin(text, regions) : scanner.find(text, first.at(-1));
  for (const { kind } of spans) kinds.add(kind);
  return maskSpans(text, spans);
}

/** Whether the value that these keys lead to is one of the fields, or inside one. */
export function isWithinFields(keys: readonly string[], fields: readonly TextPath[]): boolean {
  return fields.some((field) => isWithin(keys, field));
}

/** The keys inside one body that these paths name. */
export function fieldsInBody(paths: readonly TextPath[], side: Side): TextPath[] {
  return paths
    .filter(([variable, part = 'body']) => variable === side && part === 'body')
    .map((path) => path.slice(2));
}
