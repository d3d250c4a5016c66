import { parseExactJson } from '../../base/exact-json.ts';
import { isObject, type Json, type JsonObject, nestsDeeperThan } from '../../base/json.ts';
import { LIMITS } from '../../model/limits.ts';
import { validatorFor } from '../../model/validation/validate.ts';
import type { OutboundResponse } from '../../runtime/outbound/http-client.ts';
import { OutboundError } from '../../runtime/outbound/outbound-error.ts';

export function invalidPayload(cause: string): OutboundError {
  return new OutboundError('invalid_payload', `the payload is not valid: ${cause}`);
}

export const noRecipient = (): OutboundError => invalidPayload('it names no recipient (add "to")');

/** Makes a `validate` from a schema. It names the field, never the value, which may be private. */
export function payloadCheck(schema: object): (payload: JsonObject) => void {
  const validate = validatorFor(schema);
  return (payload) => {
    const [problem] = validate(payload);
    if (!problem) return;
    throw invalidPayload(
      `${problem.message.replace(/ cannot be ".*/s, ' is wrong')} (${problem.help})`,
    );
  };
}

/** The body of an answer as JSON if it is that, otherwise as text. */
export function bodyOf({ body }: OutboundResponse): Json {
  const text = new TextDecoder().decode(body);
  try {
    const value: Json = parseExactJson(text);
    return nestsDeeperThan(value, LIMITS.validatorAnswerNesting) ? text : value;
  } catch {
    return text;
  }
}

/** For a service that answers with a JSON object. Any other body counts as an empty one. */
export function objectIn(response: OutboundResponse): JsonObject {
  const body = bodyOf(response);
  return isObject(body) ? (body as JsonObject) : {};
}
