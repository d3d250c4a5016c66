// Turns what a proof found into risks, each on the document whose edit caused it.

import { OfflineEngine } from '../../engine/offline/offline.ts';
import { VERDICTS } from '../../model/policy/decision.ts';
import { SCHEMA_PREFIX } from '../../model/policy/json-schema.ts';
import type { Snapshot } from '../../model/snapshot/snapshot.ts';
import { exceptionsOf } from '../exception-reads.ts';
import type { ProvedChange } from '../proof/prove-change.ts';
import type { ProofExample } from '../proof/report.ts';
import { variablesReadBy } from '../variable-readers.ts';
import type { DocumentChange, Risk } from './report.ts';

/** Each links an engine. Past this, a risk goes to every edit that it may be from. */
const MAX_TRIALS = 20;

const PROVED_KINDS: readonly string[] = ['Exception', 'Policy', 'Schema', 'Variable'];
const PROSE_FIELDS: readonly string[] = ['description', 'message', 'messageExpression', 'reason'];

export interface ComparedSnapshots {
  readonly before: Snapshot;
  readonly after: Snapshot;
}

/** A rename counts once, under its new name. */
export function isMoreThanProse({ fields, renamedTo }: DocumentChange): boolean {
  return renamedTo === undefined && fields.some((field) => !PROSE_FIELDS.includes(field));
}

export function isOfProvedKind({ kind }: { readonly kind: string }): boolean {
  return PROVED_KINDS.includes(kind);
}

/** The kind and name of a policy, or of `schema/NAME`. */
export function documentOf(policy: string): { kind: string; name: string } {
  return policy.startsWith(SCHEMA_PREFIX)
    ? { kind: 'Schema', name: policy.slice(SCHEMA_PREFIX.length) }
    : { kind: 'Policy', name: policy };
}

/** Adds `decision-loosened` and `not-proved`, once each to a change, ahead of its other risks. */
export async function withProofRisks(
  changes: readonly DocumentChange[],
  { proof, stepDowns, hasNoStepDown }: ProvedChange,
  snapshots: ComparedSnapshots,
): Promise<readonly DocumentChange[]> {
  const isOpen =
    proof.verdict === 'unknown' ||
    (!hasNoStepDown && (proof.unknown.length > 0 || stepDowns.length === 0));
  if (!isOpen && stepDowns.length === 0) return changes;

  const causes = new CauseFinder(changes, snapshots);
  const added = new Map<DocumentChange, Risk[]>();
  const report = (change: DocumentChange, policy: string, { code, message }: Risk): void => {
    const risks = added.get(change) ?? [];
    if (risks.some((risk) => risk.code === code)) return;
    const isIndirect = change.kind === 'Variable' && causes.editsBehind(policy).includes(change);
    const through = isIndirect ? `changes Policy ${policy}, which ` : '';
    added.set(change, [...risks, { code, message: through + message }]);
  };
  for (const example of stepDowns.toSorted((one, other) => dropOf(other) - dropOf(one))) {
    const risk = { code: 'decision-loosened', message: describeStepDown(example) };
    for (const policy of example.policies.length > 0 ? example.policies : ['']) {
      for (const change of await causes.of(policy, example)) report(change, policy, risk);
    }
  }
  const gaps = proof.unknown.length > 0 ? proof.unknown : [{ policy: '' }];
  for (const { policy } of isOpen ? gaps : []) {
    // The reason is left out, since a label accepts a risk by its words, and they must not vary.
    const risk = { code: 'not-proved', message: 'may let more through: the proof could not tell' };
    for (const change of await causes.of(policy)) report(change, policy, risk);
  }
  return [...new Set([...changes, ...added.keys()])].map((change) => ({
    ...change,
    risks: [...(added.get(change) ?? []), ...change.risks],
  }));
}

const dropOf = ({ before, after }: ProofExample): number =>
  VERDICTS.indexOf(before) - VERDICTS.indexOf(after);

function describeStepDown({ before, after }: ProofExample): string {
  const request = `a request that ${before === 'block' ? 'was blocked' : 'needed approval'}`;
  if (after === 'require_approval') return `only asks for approval of ${request}`;
  return after === 'warn' ? `only warns of ${request}` : `allows ${request}`;
}

class CauseFinder {
  readonly #snapshots: ComparedSnapshots;
  readonly #edits: ReadonlyMap<string, DocumentChange>;
  readonly #policies: ReadonlyMap<string, object>;
  readonly #newNames: ReadonlyMap<string, string | undefined>;
  readonly #unplaced = new Map<string, DocumentChange>();
  readonly #engines = new Map<string, OfflineEngine>();

  constructor(changes: readonly DocumentChange[], snapshots: ComparedSnapshots) {
    this.#snapshots = snapshots;
    this.#edits = new Map(changes.filter(isMoreThanProse).map((one) => [keyOf(one), one]));
    this.#policies = new Map(snapshots.after.content.policies.map((one) => [one.name, one]));
    this.#newNames = new Map(changes.map((one) => [keyOf(one), one.renamedTo]));
  }

  /** Never empty, so that no finding is lost. */
  async of(policy: string, example?: ProofExample): Promise<DocumentChange[]> {
    const suspects = this.editsBehind(policy);
    if (suspects.length > 1 && example) return this.#narrow(suspects, example);
    const all = [...this.#edits.values()];
    const found = [suspects, all.filter(isOfProvedKind), all].find(({ length }) => length > 0);
    return found ?? [this.#unchanged(policy)];
  }

  /** The edits to a policy, to its exceptions, and to the variables that those read. */
  editsBehind(policy: string): DocumentChange[] {
    const { before, after } = this.#snapshots;
    const document = documentOf(policy);
    const name = this.#newNames.get(keyOf(document)) ?? document.name;
    const own = this.#edits.get(keyOf({ ...document, name }));
    const current = this.#policies.get(name);
    if (document.kind === 'Schema' || !current) return own ? [own] : [];

    const exceptions = exceptionsOf({ name }, after.content);
    const earlier = exceptionsOf({ name: own?.renamedFrom ?? name }, before.content);
    const variables = [
      ...variablesReadBy('Policy', current, after.content),
      ...exceptions.flatMap((one) => [...variablesReadBy('Exception', one, after.content)]),
    ];
    const others = [
      ...[...earlier, ...exceptions].map((one) => this.#edits.get(`Exception ${one.name}`)),
      // A new Variable acts only through the edit that reads it.
      ...variables
        .map((one) => this.#edits.get(`Variable ${one}`))
        .filter((edit) => edit?.change === 'changed'),
    ];
    return [...new Set([own, ...others])].filter((edit) => edit !== undefined);
  }

  /** Undoes edits to variables and exceptions, to see which of them the example needs. */
  async #narrow(suspects: DocumentChange[], example: ProofExample): Promise<DocumentChange[]> {
    const indirect = suspects.filter(({ kind }) => kind !== 'Policy');
    const hasRoom = this.#engines.size + indirect.length < MAX_TRIALS;
    // A trial has no way to supply an assumption, or a validator's answer.
    if (!hasRoom || example.assumes.length > 0) return suspects;
    const isRestoredBy = async (undone: readonly DocumentChange[]): Promise<boolean> => {
      const { entry, request, now, after } = example;
      const engine = await this.#engineWithout(undone);
      engine.reset();
      const { decision } = await engine.decide({ entry, request, timeMs: Date.parse(now) });
      return VERDICTS.indexOf(decision) > VERDICTS.indexOf(after);
    };
    try {
      if (await isRestoredBy([])) return suspects;
      const needed: DocumentChange[] = [];
      for (const edit of indirect) if (await isRestoredBy([edit])) needed.push(edit);
      if (needed.length > 0) return needed;
      if (await isRestoredBy(indirect)) return indirect;
      const own = suspects.filter(({ kind }) => kind === 'Policy');
      return own.length > 0 ? own : suspects;
    } catch {
      // An old document may not fit among the new ones.
      return suspects;
    }
  }

  async #engineWithout(undone: readonly DocumentChange[]): Promise<OfflineEngine> {
    const { before, after } = this.#snapshots;
    const keys = new Set(undone.map(keyOf));
    const mix = <Document extends { readonly name: string }>(
      kind: string,
      was: readonly Document[] = [],
      is: readonly Document[] = [],
    ): Document[] => [
      ...is.filter(({ name }) => !keys.has(keyOf({ kind, name }))),
      ...was.filter(({ name }) => keys.has(keyOf({ kind, name }))),
    ];
    const content = {
      ...after.content,
      variables: mix('Variable', before.content.variables, after.content.variables),
      exceptions: mix('Exception', before.content.exceptions, after.content.exceptions),
    };
    const id = [...keys].join();
    const engine = this.#engines.get(id) ?? (await OfflineEngine.create({ ...after, content }));
    this.#engines.set(id, engine);
    return engine;
  }

  #unchanged(policy: string): DocumentChange {
    const change: DocumentChange = this.#unplaced.get(policy) ?? {
      ...documentOf(policy),
      change: 'changed',
      fields: [],
      risks: [],
      values: [],
      place: null,
    };
    this.#unplaced.set(policy, change);
    return change;
  }
}

const keyOf = ({ kind, name }: { readonly kind: string; readonly name: string }): string =>
  `${kind} ${name}`;
