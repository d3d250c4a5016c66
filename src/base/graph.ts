import { Graph } from '@dagrejs/graphlib';
import TinyQueue from 'tinyqueue';

/**
 * Names that depend on other names. graphlib holds the edges, but the walks are loops of our own:
 * its `findCycles` overflows the stack on a chain 2,000 deep, and its `topsort` at 5,000.
 */
export class DependencyGraph {
  readonly #graph = new Graph();

  /** Takes each name with the names that it depends on. One that is not listed itself is left out. */
  constructor(dependencies: ReadonlyMap<string, readonly string[]>) {
    for (const [name, needed] of dependencies) {
      for (const one of needed) {
        if (dependencies.has(one)) this.#graph.setEdge(toNode(name), toNode(one));
      }
    }
  }

  dependenciesOf(name: string): string[] {
    return this.#graph.successors(toNode(name))?.map(toName) ?? [];
  }

  dependentsOf(name: string): string[] {
    return this.#graph.predecessors(toNode(name))?.map(toName) ?? [];
  }

  /** The name and all that it depends on, or that depends on it, at any distance. */
  reach(start: string, direction: 'dependencies' | 'dependents' = 'dependencies'): Set<string> {
    const reached = new Set([start]);
    for (const name of reached) for (const next of this[`${direction}Of`](name)) reached.add(next);
    return reached;
  }

  /**
   * Puts each item after its dependencies, and otherwise in the order of `compare`. Items on or
   * behind a cycle are left out.
   */
  sort<Item extends { readonly name: string }>(
    items: readonly Item[],
    compare: (left: Item, right: Item) => number,
  ): Item[] {
    const waiting = new Map<string, { item: Item; count: number }>();
    const ready = new TinyQueue<Item>([], compare);
    for (const item of items) {
      const count = this.dependenciesOf(item.name).length;
      if (count === 0) ready.push(item);
      else waiting.set(item.name, { item, count });
    }
    const sorted: Item[] = [];
    for (let item = ready.pop(); item; item = ready.pop()) {
      sorted.push(item);
      for (const name of this.dependentsOf(item.name)) {
        const dependent = waiting.get(name);
        if (dependent && --dependent.count === 0) ready.push(dependent.item);
      }
    }
    return sorted;
  }

  /** Cycles that share no name, each as the names along its dependencies. */
  findCycles(): string[][] {
    const cycles: string[][] = [];
    const seen = new Set<string>();
    for (const start of this.#graph.nodes().map(toName).sort()) {
      if (seen.has(start)) continue;
      const depths = new Map([[start, 0]]);
      const stack = [start];
      seen.add(start);
      while (stack.length > 0) {
        const names = this.dependenciesOf(stack.at(-1) as string);
        const closing = names.find((name) => depths.has(name));
        const next = names.find((name) => !seen.has(name));
        if (closing === undefined && next !== undefined) {
          seen.add(next);
          depths.set(next, stack.push(next) - 1);
          continue;
        }
        const finished = stack.splice(closing === undefined ? -1 : (depths.get(closing) as number));
        for (const name of finished) depths.delete(name);
        if (closing !== undefined) cycles.push(finished);
      }
    }
    return cycles;
  }
}

// graphlib keeps nodes as the keys of objects, where a name such as "10" would lose its place.
const toNode = (name: string): string => `:${name}`;
const toName = (node: string): string => node.slice(1);
