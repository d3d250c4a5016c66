import type { FastifySerializerCompiler } from 'fastify/types/schema.js';
import { stringifyExactJson } from '../base/exact-json.ts';
import type { Decision } from '../model/policy/decision.ts';

const REQUIRED_FIELDS = 6;

const listText = (items: readonly object[]): string =>
  items.length === 0 ? '[]' : stringifyExactJson(items);

/** The same text as `JSON.stringify`, but faster. The two ids and the verdict need no escaping. */
export function serializeDecision(answer: Decision): string {
  let fields = 0;
  for (const _ in answer) fields++;
  if (fields !== REQUIRED_FIELDS) return stringifyExactJson(answer);
  const { id, snapshot, decision, violations, skippedByChain, faults } = answer;
  return (
    `{"id":"${id}","snapshot":"${snapshot}","decision":"${decision}",` +
    `"violations":${listText(violations)},"skippedByChain":${listText(skippedByChain)},` +
    `"faults":${listText(faults)}}`
  );
}

export const decisionSerializer: FastifySerializerCompiler<unknown> = ({ httpStatus }) =>
  httpStatus === '200' ? serializeDecision : stringifyExactJson;
