import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import { documentListsOf } from '../../model/snapshot/snapshot-documents.ts';
import { changedVariables } from '../resolve-variables.ts';
import { variablesReadBy } from '../variable-readers.ts';
import type { ReplayedSide } from './differences.ts';

/** Finds the Exceptions and Variables through which the policies behind a flip have changed. */
export class IndirectCauses {
  /** The changed variables that each document reads, by its kind and name. */
  readonly #variables = new Map<string, string[]>();
  readonly #chains: readonly string[];

  constructor(base: SnapshotContent, head: SnapshotContent) {
    const changed = changedVariables(base, head);
    for (const { kind, documents } of changed.size > 0 ? documentListsOf(head) : []) {
      for (const document of documents) {
        const read = [...variablesReadBy(kind, document, head)].filter((name) => changed.has(name));
        this.#variables.set(
          `${kind} ${document.name}`,
          read.map((name) => `variable/${name}`),
        );
      }
    }
    this.#chains = head.chains.map(({ name }) => name);
  }

  addTo(causes: ReadonlySet<string>, before: ReplayedSide, after: ReplayedSide): Set<string> {
    const all = new Set(causes);
    const addVariablesOf = (kind: string, name: string | undefined): void => {
      for (const cause of this.#variables.get(`${kind} ${name}`) ?? []) all.add(cause);
    };
    for (const name of causes) {
      const lifts = [before, after].flatMap(
        ({ decision }) => decision.exceptions?.find(({ policy }) => policy === name) ?? [],
      );
      const [lift] = lifts;
      if (lift && lifts.length === 1) {
        all.add(`exception/${lift.exception}`);
        addVariablesOf('Exception', lift.exception);
      } else if (wasReached(name, before) && wasReached(name, after))
        addVariablesOf('Policy', name);
    }
    for (const { decision } of [before, after])
      addVariablesOf('Silence', decision.dispatch?.silence);
    if (before.decision.moderation?.chain !== after.decision.moderation?.chain) {
      for (const chain of this.#chains) addVariablesOf('Chain', chain);
    }
    return all;
  }
}

function wasReached(name: string, { relations, decision }: ReplayedSide): boolean {
  const end = decision.dispatch?.policy ?? relations.shortCircuitOf(decision);
  return (
    relations.resultOf(name, decision) !== 'skipped' && !(end && relations.precedes(end, name))
  );
}
