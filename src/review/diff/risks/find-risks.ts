import type {
  CompiledPolicy,
  CompiledVariable,
  SnapshotContent,
} from '../../../model/snapshot/snapshot.ts';
import { documentListsOf } from '../../../model/snapshot/snapshot-documents.ts';
import { changedVariables, VariableResolver } from '../../resolve-variables.ts';
import { variablesReadBy } from '../../variable-readers.ts';
import type { DocumentPair } from '../pairs.ts';
import type { Risk } from '../report.ts';
import { riskFinder } from './risks.ts';
import type { ComparedSides } from './rule.ts';

/** Each takes a pass over the project. Past this, a risk goes to every changed variable it may be from. */
const MAX_VARIABLES_TRIED = 20;

type PairsByKind = ReadonlyMap<string, readonly DocumentPair[]>;
type Judge = (kind: string, pair: DocumentPair) => Risk[];

interface ResolvedSide {
  readonly content: SnapshotContent;
  /** From each document as it is compiled. */
  readonly documents: ReadonlyMap<object | undefined, DocumentPair['after']>;
}

/**
 * The risks of every document. The rules see conditions with their variables written out. A risk
 * that would be gone if the variables had kept their old values is reported on the Variable.
 */
export function findRisks(sides: ComparedSides, pairs: PairsByKind): Map<DocumentPair, Risk[]> {
  const { before, after } = sides;
  const base = resolveSide(before, before.variables);
  const judgeWith = (variables: readonly CompiledVariable[] | undefined): Judge =>
    createJudge(base, resolveSide(after, variables), pairs, sides);
  const changed = changedVariables(before, after);
  const trials = new Map<string | undefined, Judge>();
  /** Judges as if no variable had changed, or only the named one. */
  const trial = (name?: string): Judge => {
    const kept = (before.variables ?? []).filter((one) => one.name !== name);
    const judge = trials.get(name) ?? judgeWith([...(after.variables ?? []), ...kept]);
    trials.set(name, judge);
    return judge;
  };
  const variablePairs = new Map(pairs.get('Variable')?.map((pair) => [pair.after?.name, pair]));
  const risks = new Map<DocumentPair, Risk[]>();
  const report = (pair: DocumentPair, risk: Risk): void => {
    if (!risks.get(pair)?.push(risk)) risks.set(pair, [risk]);
  };

  const judge = judgeWith(after.variables);
  for (const [kind, ofKind] of pairs) {
    for (const pair of ofKind) {
      for (const risk of judge(kind, pair)) {
        const appearsIn = (other: Judge): boolean =>
          other(kind, pair).some(({ code }) => code === risk.code);
        const read = pair.after ? variablesReadBy(kind, pair.after, after) : [];
        const suspects = [...read].filter((name) => changed.has(name));
        if (suspects.length === 0 || appearsIn(trial())) {
          report(pair, risk);
          continue;
        }
        const canTell = suspects.length > 1 && changed.size <= MAX_VARIABLES_TRIED;
        const proven = canTell ? suspects.filter((name) => appearsIn(trial(name))) : [];
        const message = `changes ${kind} ${pair.after?.name}, which ${risk.message}`;
        for (const name of proven.length > 0 ? proven : suspects) {
          report(variablePairs.get(name) ?? pair, { ...risk, message });
        }
      }
    }
  }
  return risks;
}

/** Of two variables with one name, the later counts. */
function resolveSide(
  written: SnapshotContent,
  variables: readonly CompiledVariable[] | undefined,
): ResolvedSide {
  const content = new VariableResolver(variables).resolveContent(written);
  const lists = documentListsOf(content);
  const documents = documentListsOf(written).flatMap(({ kind, documents: all }, list) =>
    kind === 'Variable' ? [] : all.map((one, at) => [one, lists[list]?.documents[at]] as const),
  );
  return { content, documents: new Map(documents) };
}

function createJudge(
  base: ResolvedSide,
  head: ResolvedSide,
  pairs: PairsByKind,
  { nowMs, clearance }: ComparedSides,
): Judge {
  const resolved = new Map(
    [...pairs.values()]
      .flat()
      .map((pair): [DocumentPair, DocumentPair] => [
        pair,
        { before: base.documents.get(pair.before), after: head.documents.get(pair.after) },
      ]),
  );
  const resolve = (pair: DocumentPair): DocumentPair => resolved.get(pair) ?? pair;
  const pairsOf = (kind: string): DocumentPair[] => (pairs.get(kind) ?? []).map(resolve);
  const policyPairs = pairsOf('Policy') as DocumentPair<CompiledPolicy>[];
  const sides = { before: base.content, after: head.content, nowMs, clearance, policyPairs };
  const finders = new Map<string, ReturnType<typeof riskFinder>>();
  return (kind, pair) => {
    const risksOf = finders.get(kind) ?? riskFinder(kind, { ...sides, pairs: pairsOf(kind) });
    finders.set(kind, risksOf);
    return risksOf(resolve(pair));
  };
}
