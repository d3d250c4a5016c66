import { SCHEMA_PREFIX } from '../../../model/policy/json-schema.ts';
import type { CompiledPolicy } from '../../../model/snapshot/snapshot.ts';
import type { ConditionChanges } from '../../proof/report.ts';
import type { DocumentPair } from '../pairs.ts';

type PolicyPair = DocumentPair<CompiledPolicy>;

/** The other actions change, send or count something, which a decision does not show. */
const DECIDING_ACTIONS: readonly string[] = ['block', 'require_approval', 'warn', 'allow'];

const isInProof = ({ appliesTo, phase }: CompiledPolicy): boolean =>
  !appliesTo.includes('moderate') && (phase === 'pre' || !appliesTo.includes('gateway'));

/** Tells the rules which of their suspicions a proof has ruled out. */
export class Clearance {
  /** With no proof, or with one that found a request which is no longer stopped. */
  static readonly NONE = new Clearance(undefined);

  readonly #uncovered: ReadonlySet<string> | undefined;
  readonly conditions: ConditionChanges | undefined;

  /** For a proof that every request that was blocked or held still is, apart from `uncovered`. */
  constructor(uncovered: ReadonlySet<string> | undefined, conditions?: ConditionChanges) {
    this.#uncovered = uncovered;
    this.conditions = conditions;
  }

  /** Whether the proof accounts for all that the policy does to decisions, on both sides. */
  covers({ before, after }: PolicyPair): boolean {
    return [before, after].every(
      (policy) => !policy || (this.#coversName(policy.name) && isInProof(policy)),
    );
  }

  /** Whether nothing is lost if the policy acts less often, or `cause` keeps it from acting. */
  clears(pair: PolicyPair, cause: PolicyPair = pair): boolean {
    const onlyDecides = [pair.before, pair.after].every(
      (policy) => !policy || DECIDING_ACTIONS.includes(policy.action.type),
    );
    // A cache hit skips later policies, and a proof does not know what is cached.
    const isCache = cause.after?.action.type === 'cache';
    return onlyDecides && !isCache && this.covers(pair) && this.covers(cause);
  }

  clearsSchema({ before, after }: DocumentPair): boolean {
    return [before, after].every((one) => !one || this.#coversName(SCHEMA_PREFIX + one.name));
  }

  #coversName(name: string): boolean {
    return this.#uncovered !== undefined && !this.#uncovered.has(name);
  }
}
