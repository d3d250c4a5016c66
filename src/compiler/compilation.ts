import { compareText } from '../base/compare-text.ts';
import { quote } from '../base/spelling.ts';
import { DIAGNOSTIC_CODES, type DiagnosticCode } from '../model/diagnostic.ts';
import { DOCUMENT_KINDS, type DocumentKind } from '../model/schema/documents.ts';
import {
  DEFAULT_SETTINGS,
  SNAPSHOT_FORMAT,
  type SnapshotContent,
} from '../model/snapshot/snapshot.ts';
import { checkShape } from './check-shape.ts';
import type { Declared, InputDocument, Report } from './finding.ts';
import { checkAlertProviders } from './kinds/alerts.ts';
import { checkKeyHashes } from './kinds/api-key.ts';
import { checkChains } from './kinds/chain.ts';
import { type CompiledOf, KIND_COMPILERS, type KindCompiler } from './kinds/kinds.ts';
import { checkProviders } from './kinds/provider.ts';
import { checkErasureIsAllowed, checkRetentionTenants } from './kinds/retention.ts';
import { checkSchedules } from './kinds/schedule.ts';
import { resolveSubscriptions } from './kinds/subscription.ts';
import { resolveValidators } from './kinds/validator.ts';
import { checkWorkflows } from './kinds/workflow-graph.ts';
import { checkDispatchReferences } from './policy/dispatch-references.ts';
import { checkDuplicates } from './policy/duplicates.ts';
import { checkCycles, checkPrerequisites, orderPolicies } from './policy/prerequisites.ts';
import { checkCacheOrder, checkScopes } from './policy/scopes.ts';
import { checkUnreachable } from './policy/unreachable.ts';

/** The kind of document that each of these says is missing. */
const MISSING_KINDS: Partial<Record<DiagnosticCode, DocumentKind>> = {
  'unknown-api': 'Api',
  'unknown-key': 'ApiKey',
  'unknown-policy': 'Policy',
  'unknown-prerequisite': 'Policy',
  'unknown-provider': 'Provider',
  'unknown-scope': 'Api',
  'unknown-state-machine': 'StateMachine',
  'unknown-template': 'Template',
  'unknown-validator': 'Validator',
  'unknown-workflow': 'Workflow',
};

/** Takes documents one by one, then checks them together. Problems go to each one's `report`. */
export class Compilation {
  readonly #declared = new Map<DocumentKind, Map<string, Declared<unknown>>>();
  /** The kinds with a document whose name is unreadable. It may be the one that seems missing. */
  readonly #nameless = new Set<DocumentKind | undefined>();
  /** After an error, placeholders stand in some documents, and warnings would be about those. */
  #hasNoErrors = true;
  /** About what the added documents take in a snapshot, where an expression is many times its text. */
  snapshotBytes = 0;

  declared<Kind extends DocumentKind>(kind: Kind): Map<string, Declared<CompiledOf<Kind>>> {
    if (!this.#declared.has(kind)) this.#declared.set(kind, new Map());
    return this.#declared.get(kind) as Map<string, Declared<CompiledOf<Kind>>>;
  }

  /** Takes a document of a snapshot, which a later one of its kind and name replaces. */
  addRunning(kind: DocumentKind, compiled: { readonly name: string }, report: Report): void {
    this.declared(kind).set(compiled.name, {
      compiled: compiled as CompiledOf<DocumentKind>,
      input: { value: compiled, running: true, report },
      partial: false,
    });
  }

  add(input: InputDocument): void {
    const shaped = checkShape(input);
    if (!shaped) {
      if (input.unreadable) for (const kind of DOCUMENT_KINDS) this.#nameless.add(kind);
      return;
    }
    const { kind, name, fields, partial } = shaped;
    const compile = KIND_COMPILERS[kind] as KindCompiler<DocumentKind>;
    let hasError = false;
    const compiled = compile({ ...fields, name: name ?? '' }, (finding) => {
      hasError ||= DIAGNOSTIC_CODES[finding.code] === 'error';
      // This warning rests on fields that may have been dropped.
      if (!partial || finding.code !== 'implicit-fail-open') input.report(finding);
    }) as CompiledOf<DocumentKind>;
    this.#hasNoErrors &&= !partial && !hasError;
    const isGarbled = input.unreadable && !/^[\w.-]+$/.test(name ?? '');
    if (name === undefined || isGarbled) this.#nameless.add(kind);
    if (name !== undefined && this.#isNameFree(kind, name, input)) {
      const report: Report = (finding) => {
        if (!this.#nameless.has(MISSING_KINDS[finding.code])) input.report(finding);
      };
      // A replacement goes last, since of two documents that clash the later one is blamed.
      this.declared(kind).delete(name);
      this.declared(kind).set(name, { compiled, input: { ...input, report }, partial });
      if (kind !== 'Test') this.snapshotBytes += JSON.stringify(compiled).length;
    }
  }

  /** The content means something only if no error was reported. */
  finish(): SnapshotContent {
    const steps = this.finishInSteps();
    let step = steps.next();
    while (!step.done) step = steps.next();
    return step.value;
  }

  /** For a node, which has requests to answer between the steps. */
  *finishInSteps(): Generator<undefined, SnapshotContent> {
    const policies = this.declared('Policy');
    checkPrerequisites(policies);
    yield;
    checkCycles(policies);
    yield;
    checkScopes(policies, this.declared('Api'));
    yield;
    resolveValidators(policies, this.declared('Validator'));
    checkChains(this.declared('Chain'), policies);
    checkSchedules(this.declared('Schedule'), {
      Provider: this.declared('Provider'),
      Template: this.declared('Template'),
    });
    checkProviders(this.declared('Provider'));
    checkWorkflows(this.declared('Workflow'), this.declared('Provider'));
    checkDispatchReferences(policies, this.declared('Quota'), (kind) => this.declared(kind));
    checkAlertProviders(
      this.declared('Settings'),
      this.declared('Provider'),
      this.#compiled('Policy'),
    );
    resolveSubscriptions(
      this.declared('Subscription'),
      this.declared('Api'),
      this.declared('ApiKey'),
    );
    checkKeyHashes(this.declared('ApiKey'));
    checkRetentionTenants(this.declared('Retention'));
    checkErasureIsAllowed(
      this.declared('Retention'),
      this.#compiled('Settings')[0] ?? DEFAULT_SETTINGS,
    );
    yield;
    const ordered = orderPolicies(this.#compiled('Policy'));
    if (this.#hasNoErrors) {
      yield;
      checkUnreachable(ordered, policies);
      yield* checkDuplicates(ordered, policies);
      checkCacheOrder(ordered, policies);
    }
    return {
      format: SNAPSHOT_FORMAT,
      apiKeys: this.#byName('ApiKey'),
      chains: this.#byName('Chain'),
      policies: ordered,
      quotas: this.#byName('Quota'),
      silences: this.#byName('Silence'),
      providers: this.#byName('Provider'),
      retentions: this.#byName('Retention'),
      schedules: this.#byName('Schedule'),
      stateMachines: this.#byName('StateMachine'),
      apis: this.#byName('Api'),
      subscriptions: this.#byName('Subscription'),
      templates: this.#byName('Template'),
      workflows: this.#byName('Workflow'),
      settings: this.#compiled('Settings')[0] ?? DEFAULT_SETTINGS,
      webhooks: this.#byName('Webhook'),
      validators: this.#byName('Validator'),
    };
  }

  #compiled<Kind extends DocumentKind>(kind: Kind): CompiledOf<Kind>[] {
    return Array.from(this.declared(kind).values(), ({ compiled }) => compiled);
  }

  #byName<Kind extends DocumentKind>(kind: Kind): CompiledOf<Kind>[] {
    return this.#compiled(kind).sort((left, right) => compareText(left.name, right.name));
  }

  #isNameFree(kind: DocumentKind, name: string, input: InputDocument): boolean {
    const declared = this.declared(kind);
    const isSingle = kind === 'Settings';
    const [earlier] = isSingle ? declared.values() : [declared.get(name)];
    if (!earlier || (earlier.input.running && earlier.compiled.name === name)) return true;
    const first = earlier.input.placeOf?.(['name']);
    const unplaced = earlier.input.running
      ? `the running ${quote(earlier.compiled.name)}`
      : 'earlier in the list';
    const place = first ? `at ${first.file}:${first.line}` : unplaced;
    input.report({
      code: 'duplicate-name',
      path: ['name'],
      message: isSingle
        ? `a project has one ${kind} document, and it is ${place}`
        : `there is already a ${kind} named ${quote(name)}, ${place}`,
      help: isSingle ? 'merge the two' : 'rename or remove one of them',
    });
    return false;
  }
}
