import type { IncomingHttpHeaders } from 'node:http';
import { invalidField } from '../../base/errors.ts';
import { LIMITS } from '../../model/limits.ts';
import type { Caller } from './caller.ts';

/** Adds the actor that the X-Actor headers name. It is recorded, and grants no access. */
export function withOnBehalfOf(caller: Caller, headers: IncomingHttpHeaders): Caller {
  const { 'x-actor-id': id, 'x-actor-type': type } = headers;
  if (!id && !type) return caller;
  if (!id) throw invalidField('X-Actor-Id', 'X-Actor-Type needs the header X-Actor-Id with it');
  const onBehalfOf = {
    id: readHeader('X-Actor-Id', String(id), LIMITS.actorIdBytes),
    type: type ? readHeader('X-Actor-Type', String(type), LIMITS.actorTypeBytes) : 'user',
  };
  return { ...caller, actor: { ...caller.actor, onBehalfOf } };
}

/** Node reads a header as Latin-1, which is what `fetch` sends; curl sends UTF-8. */
function readHeader(name: string, latin1: string, maxBytes: number): string {
  if (latin1.length > maxBytes) {
    throw invalidField(name, `${name} is longer than the limit of ${maxBytes} bytes`);
  }
  const utf8 = Buffer.from(latin1, 'latin1').toString();
  const text = utf8.includes('\uFFFD') ? latin1 : utf8;
  if (/\p{Cc}/u.test(text)) throw invalidField(name, `${name} has a control character`);
  return text;
}
