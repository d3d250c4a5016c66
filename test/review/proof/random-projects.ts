import { compileWithSources } from '../../../src/compiler/compile-project.ts';
import { apiVersion, orders } from '../../support/catalog.ts';
import {
  exception,
  policy,
  requestSchema,
  variable,
  writeTerseProject,
} from '../../support/project.ts';
import { httpValidator } from '../../support/validators.ts';
import { text } from './choices.ts';
import { RandomConditions } from './random-conditions.ts';
import { HOUR_MS, NOW_MS, SUBJECTS } from './random-requests.ts';

const GLOBS = ['a', 'b', 'ab', 'a*', '*b', '?', 'a?', '*a*', '*', '??*'];
const EXPIRIES = [-HOUR_MS, HOUR_MS, 24 * HOUR_MS, 1000 * HOUR_MS].map((offset) =>
  new Date(NOW_MS + offset).toISOString(),
);
const SERVED = {
  plans: [{ name: 'free' }, { name: 'gold' }],
  routes: [
    { name: 'one', method: 'POST', path: '/a' },
    { name: 'two', method: 'GET', path: '/a/:id' },
  ],
};
const SCOPES = [{}, { version: 'v1' }, { plan: 'gold' }, { route: 'one' }, { route: 'two' }];
const provider = (name) => ({ apiVersion: 'bylaw/v1', kind: 'Provider', name, type: 'log' });

const FIXED = {
  enforce: [],
  dispatch: [provider('a'), provider('b')],
  gateway: [orders(apiVersion('v1', SERVED), apiVersion('v2', SERVED))],
};

/** Tests of what every request to the entry point has. */
const SELECTORS = {
  enforce: ['tool.name == "a"', 'tool.name in ["a", "b"]', '"a" in tools', 'phase == "pre"'],
  dispatch: ['action.provider == "a"', 'action.provider == "b"', 'action.actionType == "a"'],
  gateway: ['request.method == "POST"', 'request.path.startsWith("/a")', 'consumer.plan == "gold"'],
};

/** Undefined if the documents are not valid, as some random ones are not. */
export async function compileIfValid(documents) {
  return (await compileWithSources(writeTerseProject(documents))).project;
}

/** The Variables that random conditions read. */
export function randomVariables(conditions) {
  const { word, amount, dice } = conditions;
  const documents = [
    variable('names', { value: [word(), dice.sometimes(0.7, word())] }),
    variable('cap', { value: amount() }),
    variable('caps', { value: { a: amount(), ab: dice.sometimes(0.5, amount()) } }),
    variable('shared', { expression: conditions.expression(1) }),
  ];
  conditions.variables.push('variables.shared');
  return documents;
}

/** An edit of a Variable that nothing reads would leave nothing to prove. */
export function withoutUnusedVariables(documents) {
  const all = JSON.stringify(documents);
  const isRead = (name) => new RegExp(`variable(s\\.|":")${name}\\b`).test(all);
  const kept = documents.filter(({ kind, name }) => kind !== 'Variable' || isRead(name));
  return kept.length < documents.length ? withoutUnusedVariables(kept) : kept;
}

/** `documents` is a tree of choices. It reads few subjects, so that requests cover them densely. */
export class RandomProject {
  constructor(dice, { entry, size } = {}) {
    this.dice = dice;
    this.entry = entry ?? dice.pick([...Array(5).fill('enforce'), 'dispatch', 'gateway']);
    this.subjects = [...new Set([0, 1, 2].map(() => dice.pick(SUBJECTS[this.entry])))];
    this.conditions = new RandomConditions(dice, this.subjects, dice.pick([0, 0, 0.2]));
    this.variables = randomVariables(this.conditions);
    this.whens = [];
    const names = Array.from(
      { length: size ?? dice.pick([1, 2, 2, 3, 3, 4]) },
      (_, at) => `p${at}`,
    );
    const policies = names.map((name, at) => this.#policy(name, names.slice(0, at)));
    const lifted = [dice.oneOf(...names)];
    const lift = { expiresAt: dice.oneOf(...EXPIRIES) };
    this.fixed = [...FIXED[this.entry], httpValidator('judge', 'https://judge.example.com/')];
    this.documents = [
      ...this.fixed,
      ...this.variables,
      ...policies.map((one, at) => (at === 0 ? one : dice.sometimes(0.9, one))),
      dice.sometimes(0.25, exception('lift', lifted, this.conditions.condition(0), lift)),
      this.#schema(),
    ];
  }

  #policy(name, earlier) {
    const { oneOf, sometimes, pick, chance } = this.dice;
    const selector = oneOf(...SELECTORS[this.entry]);
    const condition = this.conditions.condition();
    const when = chance(0.25) ? { all: [selector, condition] } : condition;
    this.whens.push(when);
    const isMask = chance(0.08);
    const isChecked = isMask || chance(0.3);
    return policy(name, {
      appliesTo: [this.entry],
      when: isChecked ? sometimes(0.5, when) : when,
      check: isMask ? this.#piiCheck() : isChecked ? this.#check() : undefined,
      action: isMask ? oneOf('mask', 'mask', 'mask', 'warn') : this.#action(),
      failureMode: oneOf(undefined, 'fail_open', 'fail_closed'),
      evaluationOrder: sometimes(0.4, oneOf(1, 50, 200)),
      shortCircuit: sometimes(0.15, true),
      mode: sometimes(0.06, 'shadow'),
      enabled: sometimes(0.04, false),
      ...(this.entry === 'enforce' && { phase: sometimes(0.08, oneOf('post', 'error')) }),
      ...(this.entry === 'gateway' && {
        scope: sometimes(0.6, oneOf(...SCOPES.map((scope) => ({ api: 'orders', ...scope })))),
        slot: sometimes(0.5, 'slot'),
      }),
      ...(earlier.length > 0 &&
        chance(0.45) && {
          prerequisites: oneOf([pick(earlier)], [pick(earlier)], earlier, []),
          chainTrigger: oneOf('all_passed', 'any_violated', 'always'),
        }),
    });
  }

  #piiCheck() {
    return { type: 'pii', detect: this.dice.oneOf(['email'], ['ssn'], ['email', 'ssn']) };
  }

  #check() {
    const { oneOf, pick } = this.dice;
    const globs = () => [oneOf(...GLOBS), this.dice.sometimes(0.4, oneOf(...GLOBS))];
    const [allow, deny] = [globs(), globs()];
    const tools = oneOf(
      ...[{ allow }, { deny }, { allow, deny }].map((lists) => ({ type: 'tools', ...lists })),
    );
    const expression = { type: 'expression', expression: this.conditions.condition(0) };
    const spend = { type: 'spend', limit: oneOf(1, 2), window: '1h' };
    return pick([
      expression,
      expression,
      this.#piiCheck(),
      { type: 'injection' },
      { type: 'validator', validator: 'judge' },
      { type: 'rate_limit', limit: oneOf(1, 5), window: '1m' },
      ...(this.entry === 'enforce' ? [tools, tools, tools, tools, spend] : []),
    ]);
  }

  #action() {
    const { oneOf, pick } = this.dice;
    const { word, amount } = this.conditions;
    const { key = 's', type = 'string' } = pick(this.subjects.filter((one) => one.isLoose)) ?? {};
    const values = { string: word(), number: amount(), list: [word()], map: { a: amount() } };
    const patch = { [key]: oneOf(values[type] ?? true, values[type] ?? false, null) };
    const modify = (set) => ({ type: 'modify', set });
    const reroute = { type: 'reroute', provider: oneOf('a', 'b') };
    const own = {
      enforce: [
        'require_approval',
        'require_approval',
        modify(oneOf({ metadata: patch }, { metadata: patch }, { input: word() })),
      ],
      dispatch: ['require_approval', modify(patch), reroute, reroute, { type: 'delay', for: '1h' }],
      gateway: [
        modify(oneOf({ body: patch }, { headers: { s: oneOf('a', 'b', null) } })),
        { type: 'respond', status: 200 },
      ],
    }[this.entry];
    return oneOf('block', 'block', 'block', 'block', 'warn', 'allow', ...own);
  }

  #schema() {
    const { oneOf, sometimes, pick } = this.dice;
    const { word, amount } = this.conditions;
    const described = {
      metadata: 'metadata',
      'tool.args': { tool: oneOf('a', 'a', 'b') },
      'action.payload': { actionType: 'a' },
    };
    const subject = pick(this.subjects.filter(({ parent }) => parent in described));
    if (!subject) return undefined;
    const some = (keywords) =>
      Object.fromEntries(Object.entries(keywords).map(([key, one]) => [key, sometimes(0.35, one)]));
    const count = () => oneOf(1, 2, 3);
    const shape = {
      string: some({
        type: oneOf('string', ['string', 'null']),
        minLength: count(),
        maxLength: count(),
        pattern: text`${this.conditions.pattern()}`,
      }),
      number: some({
        type: oneOf('number', 'integer'),
        [pick(['minimum', 'exclusiveMinimum'])]: oneOf(0, 1),
        [pick(['maximum', 'exclusiveMaximum'])]: oneOf(2, 3),
      }),
      bool: oneOf({ type: 'boolean' }, { enum: [true, false, null] }, { const: true }),
      list: some({
        type: 'array',
        items: oneOf({ type: 'string' }, { anyOf: [{ const: word() }, { minimum: amount() }] }),
        minItems: 1,
        maxItems: count(),
      }),
      map: some({
        type: 'object',
        required: ['a'],
        maxProperties: count(),
        additionalProperties: oneOf(true, { type: 'number' }),
      }),
    }[subject.type];
    const keywords = {
      required: sometimes(0.4, [subject.key]),
      additionalProperties: oneOf(true, true, true, false),
      action: sometimes(0.2, 'warn'),
    };
    const properties = { [subject.key]: shape };
    return sometimes(0.3, requestSchema('shape', described[subject.parent], properties, keywords));
  }

  /** Its `when` is often a policy's, so that many hold. */
  invariant(name) {
    const { pick } = this.dice;
    const [guarded, other] = [pick(this.whens), this.conditions.condition()];
    return {
      apiVersion: 'bylaw/v1',
      kind: 'Invariant',
      name,
      entry: this.entry,
      when: pick([guarded, { not: guarded }, { all: [guarded, other] }, other]),
      expect: pick([
        ['block'],
        ['require_approval', 'block'],
        ['allow', 'warn'],
        ['allow', 'block'],
      ]),
    };
  }
}
