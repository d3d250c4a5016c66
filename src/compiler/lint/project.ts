import type { Expression } from '../../model/policy/expression.ts';
import type { DocumentKind } from '../../model/schema/documents.ts';
import { conditionsOf, type PlacedCondition } from '../../model/snapshot/conditions.ts';
import type { ProjectVariables } from '../../model/snapshot/project-variables.ts';
import type {
  CompiledCondition,
  CompiledException,
  CompiledPolicy,
} from '../../model/snapshot/snapshot.ts';
import type { Declared, DocumentFinding, InputDocument } from '../finding.ts';
import type { CompiledOf } from '../kinds/kinds.ts';
import type { Constant } from './terms/constants.ts';
import type { Spot } from './terms/spots.ts';
import { buildTerm, type Definition, type Reached, reachedFrom, type Term } from './terms/term.ts';

export interface LintedDocuments {
  readonly declared: <Kind extends DocumentKind>(
    kind: Kind,
  ) => ReadonlyMap<string, Declared<CompiledOf<Kind>>>;
  readonly variables: ProjectVariables;
  /** The variables that have no cycle or long chain below them. */
  readonly typeable: ReadonlySet<string>;
}

/** A condition, with every term in it and in the variables that it reads. */
export interface LintedCondition {
  readonly root: Term;
  readonly reached: readonly Reached[];
}

export interface PolicyConditions {
  /** Its `when` and its check's expression. It is violated when all are true. */
  readonly tests: readonly LintedCondition[];
  /** What it counts or groups by. */
  readonly keys: readonly LintedCondition[];
  /** The `when` of each Exception that names it. */
  readonly exceptions: readonly LintedCondition[];
}

export type LintedPolicy = Declared<CompiledPolicy>;

/** A long list may have one mistake in every item. */
const MAX_PER_DOCUMENT = 20;

/** Whether a violation keeps a request from going ahead. */
export function isGuard({ action }: CompiledPolicy): boolean {
  if (action.type === 'respond') return action.status >= 400;
  return ['block', 'require_approval', 'throttle'].includes(action.type);
}

export function mentions({ source }: CompiledCondition, words: RegExp): boolean {
  return words.test(typeof source === 'string' ? source : JSON.stringify(source));
}

const linted = (root: Term): LintedCondition => ({ root, reached: reachedFrom(root) });

/** The documents as the rules see them, and the way to report on them. */
export class LintProject {
  readonly declared: LintedDocuments['declared'];
  readonly variables: ProjectVariables;
  readonly #typeable: ReadonlySet<string>;
  readonly #definitions = new Map<string, Definition | undefined>();
  readonly #exceptions = new Map<string, Declared<CompiledException>[]>();
  readonly #seen = new WeakMap<readonly Constant[], Set<string>>();
  readonly #reported = new Map<InputDocument, Map<string, Set<string>>>();

  constructor({ declared, variables, typeable }: LintedDocuments) {
    this.declared = declared;
    this.variables = variables;
    this.#typeable = typeable;
    for (const exception of declared('Exception').values()) {
      for (const name of exception.compiled.policies) {
        if (!this.#exceptions.has(name)) this.#exceptions.set(name, []);
        this.#exceptions.get(name)?.push(exception);
      }
    }
  }

  termOf(placed: PlacedCondition, input: InputDocument): Term {
    return buildTerm({ placed, input, definitionOf: this.#definitionOf });
  }

  policy(name: string): LintedPolicy {
    return this.declared('Policy').get(name) as LintedPolicy;
  }

  /** A quick look at the sources, before `conditionsOf` does its work. */
  mayMention({ name, when, check }: CompiledPolicy, words: RegExp): boolean {
    if (this.#exceptions.has(name) || (when && mentions(when, words))) return true;
    return check?.type === 'expression' && mentions(check.expression, words);
  }

  conditionsOf({ compiled, input }: LintedPolicy): PolicyConditions {
    const [tests, keys]: [LintedCondition[], LintedCondition[]] = [[], []];
    for (const placed of conditionsOf('Policy', compiled)) {
      if (placed.result === 'text') continue;
      (placed.result === 'key' ? keys : tests).push(linted(this.termOf(placed, input)));
    }
    const exceptions = (this.#exceptions.get(compiled.name) ?? []).flatMap((exception) =>
      conditionsOf('Exception', exception.compiled).map((placed) =>
        linted(this.termOf(placed, exception.input)),
      ),
    );
    return { tests, keys, exceptions };
  }

  /** Whether every variable that it reads is defined, with no cycle. */
  canEvaluate(expression: Expression): boolean {
    return [...this.variables.namesReadBy(expression)].every((name) => this.#typeable.has(name));
  }

  /** Empty after the first time, so that a long list is checked once however many policies read it. */
  unseen(purpose: string, constants: readonly Constant[]): readonly Constant[] {
    if (constants.length < 2) return constants;
    const purposes = this.#seen.get(constants) ?? new Set();
    if (purposes.has(purpose)) return [];
    this.#seen.set(constants, purposes.add(purpose));
    return constants;
  }

  report({ input, ...place }: Spot, problem: Omit<DocumentFinding, 'path'>): void {
    const byCode = this.#reported.get(input) ?? new Map<string, Set<string>>();
    const places = byCode.get(problem.code) ?? new Set();
    this.#reported.set(input, byCode.set(problem.code, places));
    const key = JSON.stringify([place.path, place.span]);
    if (places.has(key) || places.size >= MAX_PER_DOCUMENT) return;
    places.add(key);
    input.report({ ...problem, path: place.path, span: place.span, onKey: place.onKey });
  }

  readonly #definitionOf = (name: string): Definition | undefined => {
    const variable = this.declared('Variable').get(name);
    if (variable && this.#typeable.has(name) && !this.#definitions.has(name)) {
      const { compiled, input } = variable;
      const [placed] = conditionsOf('Variable', compiled);
      this.#definitions.set(name, placed ? this.termOf(placed, input) : variable);
    }
    return this.#definitions.get(name);
  };
}
