import { isObject, type JsonObject } from '../../base/json.ts';
import { CelError } from '../../cel/error.ts';
import type { HeaderChanges } from '../../model/gateway/gateway.ts';
import { headerProblem } from '../../model/gateway/policy-headers.ts';
import { type MessageChanges, MessageChangesSchema } from '../../model/schema/gateway-policy.ts';
import { validatorFor } from '../../model/validation/validate.ts';
import type { LinkedAction } from '../actions/action.ts';
import { invalidSnapshot } from '../load-snapshot.ts';
import { jsonContent } from './content.ts';
import { applyMergePatch } from './json-text.ts';
import { asGatewayState } from './state.ts';

const validateChanges = validatorFor(MessageChangesSchema);

/** The compiler checks this too, but a node does not depend on what compiled its snapshot. */
export function assertWritable(headers: HeaderChanges, policy: string): void {
  for (const [name, value] of Object.entries(headers)) {
    const problem = headerProblem(name, value);
    if (problem) throw invalidSnapshot(`${policy} cannot write a header: ${problem}`);
  }
}

export function linkMessageChanges(set: JsonObject, policy: string): LinkedAction {
  const [problem] = validateChanges(set);
  if (problem) throw invalidSnapshot(`${policy} cannot modify a message: ${problem.message}`);
  const { headers, body } = set as MessageChanges;
  assertWritable(headers ?? {}, policy);
  return (anyState) => {
    const state = asGatewayState(anyState);
    const { text, value } = state.contents[state.side];
    if (body && text !== '') {
      if (!isObject(value)) return new CelError(`the ${state.side} body is not a JSON object`);
      state.changeBody({
        ...state.contents[state.side],
        ...jsonContent(applyMergePatch(text, body)),
      });
    }
    return headers && state.changeHeaders(headers);
  };
}
