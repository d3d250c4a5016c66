import type { RequestState } from '../request-state.ts';
import type { TextPath } from '../text-fields.ts';
import { fieldsInBody } from './body-pii.ts';
import { mapUnescaped } from './escaped-text.ts';
import { asGatewayState, SIDES } from './state.ts';

/** The values of the forms and JSON lines that these paths name, as their receiver reads them. */
export function unescapedTexts(state: RequestState, paths: readonly TextPath[]): string[] {
  const texts: string[] = [];
  for (const side of SIDES) {
    const { text, escaping } = asGatewayState(state).contents[side];
    if (!escaping || fieldsInBody(paths, side).length === 0) continue;
    mapUnescaped(text, escaping, (content) => {
      texts.push(content);
      return content;
    });
  }
  return texts;
}
