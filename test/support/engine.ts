import { createEngine } from '../../src/engine/engine.ts';
import { snapshotOf } from './project.ts';

export async function engineOf(documents, options) {
  return createEngine(await snapshotOf(documents), options);
}

/** The request for one call of a tool. */
export const toolCall = (name, args, fields) => ({ tool: { name, args }, ...fields });

export const policiesIn = (items = []) => items.map(({ policy }) => policy);
