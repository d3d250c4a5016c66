import { isObject, type JsonObject } from '../../base/json.ts';
import type { FieldPath } from '../../model/policy/reads.ts';
import type { CompiledPolicy } from '../../model/snapshot/snapshot.ts';

const OF_THE_REQUEST = ['method', 'path', 'query', 'headers', 'body'];

/** Which route a request took is not known until a side has matched it, so any may be meant. */
export function mayRunOn({ scope, phase }: CompiledPolicy, exchange: JsonObject): boolean {
  const consumer = isObject(exchange.consumer) ? exchange.consumer : {};
  const isReached = phase === 'pre' || (phase === 'post' ? 'response' : 'error') in exchange;
  const fits = (part: 'api' | 'version' | 'plan'): boolean =>
    scope?.[part] === undefined || scope[part] === consumer[part];
  return isReached && fits('api') && fits('version') && fits('plan');
}

/** The name by which conditions read a part of a written exchange. */
export function exchangeVariable(path: FieldPath): FieldPath {
  return OF_THE_REQUEST.includes(path[0] ?? '') ? ['request', ...path] : path;
}

/** Undefined for a record that does not say what it lacks. */
export function unrecordedIn({ unrecorded }: Record<string, unknown>): FieldPath[] | undefined {
  const isList = Array.isArray(unrecorded) && unrecorded.every(Array.isArray);
  return isList ? (unrecorded as unknown[][]).map((path) => path.map(String)) : undefined;
}
