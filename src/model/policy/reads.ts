import { isWithin } from '../../base/field-path.ts';
import { childrenOf, type Expression } from './expression.ts';

/** A variable's name, then map keys. The empty path is the whole request. */
export type FieldPath = readonly string[];

export interface Read {
  readonly path: FieldPath;
  /** It asks whether the last key is there, and not what it holds. */
  readonly presenceOnly?: boolean;
}

/** Whether another value at `changed` could give the read another result. */
export function isAffected({ path, presenceOnly }: Read, changed: FieldPath): boolean {
  if (presenceOnly) return changed.length < path.length && isWithin(path, changed);
  return isWithin(path, changed) || isWithin(changed, path);
}

/**
 * A map that is looped over, passed on or indexed by a computed key is read whole. What a Variable
 * reads is not included: `ProjectVariables.readsOf` adds that.
 */
export function directReadsOf(node: Expression): Read[] {
  const path = node.kind === 'fieldTest' ? node.path : pathOf(node);
  if (path) return [{ path }];
  const tested = testedKeyOf(node);
  if (tested) return [{ path: tested, presenceOnly: true }];
  return childrenOf(node).flatMap(directReadsOf);
}

function testedKeyOf(node: Expression): FieldPath | undefined {
  if (node.kind === 'has') return below(node.operand, node.key);
  if (node.kind === 'compare' && node.operator === 'in') return below(node.right, node.left);
  return undefined;
}

function pathOf(node: Expression): FieldPath | undefined {
  if (node.kind === 'field') return node.path;
  if (node.kind === 'index' || node.kind === 'optionalIndex') return below(node.operand, node.key);
  return undefined;
}

function below(container: Expression, key: Expression): FieldPath | undefined {
  if (key.kind !== 'literal' || typeof key.value !== 'string') return undefined;
  const path = pathOf(container);
  return path && [...path, key.value];
}
