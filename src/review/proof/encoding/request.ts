import type { Json, JsonObject } from '../../../base/json.ts';
import { recordedDispatch } from '../../../engine/offline/dispatch.ts';
import type { ApiRoute } from '../../../model/gateway/api.ts';
import type { Scope } from '../../../model/schema/gateway-policy.ts';
import type { SnapshotContent } from '../../../model/snapshot/snapshot.ts';
import { type Formula, realTerm, type Term, TRUE } from '../smt/formula.ts';
import { literalPattern, type Pattern, parseRegex } from '../smt/parse-regex.ts';
import { sequenceOf } from '../smt/regex.ts';
import type { Model } from '../smt/solver.ts';
import type { Stage } from '../steps.ts';
import { contains, equalValues, textMatches } from '../values/comparisons.ts';
import { constantValue, mapOfFields } from '../values/constants.ts';
import { ANY_JSON, type Domain, Unknown } from '../values/unknowns.ts';
import {
  ABSENT,
  kindIs,
  type MapValue,
  mapValue,
  numberValue,
  textConstant,
  type Value,
} from '../values/value.ts';

/** What conditions can read, by paths such as `input` and `tool.args`. */
export type RequestFields = ReadonlyMap<string, Value>;

const TEXT: Domain = { kinds: ['string'] };
const NUMBER: Domain = { kinds: ['double'] };
const mapOf = (inner: Domain): Domain => ({ kinds: ['map'], inner: () => inner });
const listOf = (inner: Domain): Domain => ({ kinds: ['list'], inner: () => inner });
const textsNamed = (...names: string[]): Record<string, Domain> =>
  Object.fromEntries(names.map((name) => [name, TEXT]));

const ATTACHMENT = { ...textsNamed('id', 'name', 'filename', 'contentType'), sizeBytes: NUMBER };

const DOMAINS: Record<Stage['entry'], Record<string, Domain>> = {
  enforce: {
    ...textsNamed('input', 'output', 'agentId', 'agentName', 'environment', 'orgId', 'model'),
    ...textsNamed('sessionId', 'tool.name', 'tool.server'),
    'tool.args': mapOf(ANY_JSON),
    tools: listOf(TEXT),
    cost: NUMBER,
    metadata: mapOf(ANY_JSON),
  },
  dispatch: {
    ...textsNamed('action.id', 'action.namespace', 'action.tenant', 'action.provider'),
    ...textsNamed('action.type', 'action.dedupKey', 'action.template'),
    'action.payload': mapOf(ANY_JSON),
    'action.metadata': mapOf(ANY_JSON),
    'action.attachments': listOf({ kinds: ['map'], fields: ATTACHMENT }),
  },
  gateway: {
    ...textsNamed('consumer.api', 'consumer.version', 'consumer.plan', 'consumer.app'),
    ...textsNamed('request.method', 'request.path'),
    'request.query': mapOf({ kinds: ['string', 'list'], inner: () => TEXT }),
    'request.headers': mapOf(TEXT),
    'request.body': ANY_JSON,
  },
};

/** What a field that no request can lack is, where nothing says otherwise. */
const USUAL: Readonly<Record<string, string>> = {
  'action.id': '1',
  'action.namespace': 'app',
  'action.tenant': 'tenant',
  'action.type': 'send',
  'consumer.app': 'app',
  'request.method': 'GET',
  'request.path': '/',
};

const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE', 'HEAD', 'OPTIONS'];

const LAST_TIME_MS = Date.UTC(9999, 11, 31);

const patternOf = (source: string): Pattern => parseRegex(source) as Pattern;

/** The providers, or the plans of APIs, that all the snapshots have. They refuse other requests. */
export function targetsOf({ entry }: Stage, contents: readonly SnapshotContent[]): string[][] {
  if (entry === 'enforce') return [[]];
  const [first = [], ...others] = contents.map(({ providers, apis }) =>
    entry === 'dispatch'
      ? providers.map(({ name }) => [name])
      : apis.flatMap(({ name, versions }) =>
          versions.flatMap(({ version, plans }) => plans.map((one) => [name, version, one.name])),
        ),
  );
  const known = others.map((targets) => new Set(targets.map(String)));
  return first.filter((target) => known.every((one) => one.has(String(target))));
}

/** The root of all that conditions read. */
export function rootOf(f: Formula, fields: RequestFields): Value {
  const objects = new Map<string, Map<string, Value>>();
  const root = new Map<string, Value>();
  for (const [path, value] of fields) {
    const [name = '', inner] = path.split('.');
    if (inner === undefined) root.set(name, value);
    else objects.set(name, (objects.get(name) ?? new Map()).set(inner, value));
  }
  for (const [name, inner] of objects) root.set(name, mapOfFields(f, inner));
  const metadata = fields.get('action.metadata') ?? fields.get('metadata');
  return mapOfFields(f, root.set('metadata', metadata ?? constantValue(f, {})));
}

/** Any request of a stage that the engines accept, at any time from `startMs` on. */
export class UnknownRequest {
  readonly fields: RequestFields;
  readonly timeMs: Term;
  /** Conditions read an absent cost as 0, but a `spend` check faults on it. */
  readonly hasCost: Term;
  /** What is so of a gateway request's body, besides its value. */
  readonly body: Readonly<Record<'isEmpty' | 'isUnreadable' | 'hidesFields', Term>>;
  readonly #f: Formula;
  readonly #entry: Stage['entry'];
  readonly #phase: Stage['phase'];
  readonly #unknowns: ReadonlyMap<string, Unknown>;
  readonly #time: Term;
  readonly #apis: SnapshotContent['apis'];

  constructor(f: Formula, stage: Stage, contents: readonly SnapshotContent[], startMs: number) {
    const { entry, phase } = stage;
    [this.#f, this.#entry, this.#phase] = [f, entry, phase];
    this.#unknowns = new Map(
      Object.entries(DOMAINS[entry]).map(([path, domain]) => [path, new Unknown(f, domain)]),
    );
    const time = f.integer(startMs, LAST_TIME_MS);
    const seconds = f.apply('Real', 'to_real', f.apply('Int', 'div', time.name, '1000'));
    [this.#time, this.timeMs] = [time.name, time.real];
    f.prefer('small', f.equal(time.real, realTerm(Math.ceil(startMs / 1000) * 1000)));
    const fields = new Map(Array.from(this.#unknowns, ([path, { value }]) => [path, value]));
    fields.set('now', numberValue(f, 'int', seconds, LAST_TIME_MS / 1000));
    this.fields = fields.set('phase', textConstant(f, phase));
    this.hasCost = f.declare('Bool');
    const [isEmpty, isUnreadable, hidesFields] = [0, 1, 2].map(() => f.declare('Bool'));
    this.body = { isEmpty, isUnreadable, hidesFields } as UnknownRequest['body'];
    this.#apis = contents.at(-1)?.apis ?? [];
    for (const [path, usual] of Object.entries(USUAL).filter(([one]) => fields.has(one))) {
      f.assert(f.not(this.#is(path, '')));
      f.prefer('small', this.#is(path, usual));
    }
    if (entry === 'enforce') this.#describeCall();
    else if (entry === 'dispatch') this.#describeAction(targetsOf(stage, contents), contents);
    else {
      this.#describeExchange(targetsOf(stage, contents));
      fields.set('request.headers', asHeaders(f, this.#get('request.headers')));
    }
  }

  #get(path: string): Value {
    return this.fields.get(path) as Value;
  }

  #is(path: string, text: string): Term {
    const value = path === 'route' ? this.#route() : this.#get(path);
    return equalValues(this.#f, value, textConstant(this.#f, text));
  }

  isInScope(scope: Scope | undefined): Term {
    const parts = Object.entries(scope ?? {}).filter(([, name]) => name) as [string, string][];
    return this.#f.and(
      ...parts.map(([part, name]) => this.#is(part === 'route' ? part : `consumer.${part}`, name)),
    );
  }

  #describeCall(): void {
    const f = this.#f;
    const cost = this.#get('cost').number as Term;
    f.assert(f.not(f.less(cost, realTerm(0))));
    f.assert(f.or(this.hasCost, f.equal(cost, realTerm(0))));
    const hasArgs = f.less(realTerm(0), (this.#get('tool.args').map as MapValue).size());
    const isListed = contains(f, this.#get('tools'), this.#get('tool.name'));
    const isBare = f.and(this.#is('tool.server', ''), f.not(hasArgs));
    f.assert(f.choose('Bool', this.#is('tool.name', ''), isBare, isListed));
  }

  #describeAction(providers: string[][], contents: readonly SnapshotContent[]): void {
    const f = this.#f;
    const templates = contents.flatMap((one) => one.templates.map(({ name }) => name));
    f.assert(contains(f, constantValue(f, providers.flat()), this.#get('action.provider')));
    f.assert(contains(f, constantValue(f, ['', ...templates]), this.#get('action.template')));
    f.prefer('plausible', this.#is('action.template', ''));
    const attachments = this.#get('action.attachments').list?.size() as Term;
    f.prefer('plausible', f.equal(attachments, realTerm(0)));
  }

  #describeExchange(plans: string[][]): void {
    const f = this.#f;
    f.assert(
      f.or(...plans.map(([api = '', version, plan]) => this.isInScope({ api, version, plan }))),
    );
    const served = this.#apis.flatMap(({ name: api, versions }) =>
      versions
        .filter(({ state }) => state === 'published')
        .map(({ version }) => ({ api, version })),
    );
    f.prefer('small', f.or(...served.map((scope) => this.isInScope(scope))));
    const [path, body] = [this.#get('request.path'), this.#get('request.body')];
    f.assert(textMatches(f, path, patternOf('/(?s:.*)')));
    f.prefer('plausible', textMatches(f, path, patternOf('(/[\\w-][\\w.-]*)*/?')));
    f.prefer('plausible', f.or(...METHODS.map((method) => this.#is('request.method', method))));
    const { isEmpty, isUnreadable, hidesFields } = this.body;
    f.assert(f.implies(f.or(isEmpty, isUnreadable), kindIs(body, 'null')));
    f.assert(f.implies(kindIs(body, 'null'), f.not(hidesFields)));
    f.prefer('plausible', f.implies(kindIs(body, 'null'), isEmpty));
    f.prefer('plausible', f.implies(hidesFields, equalValues(f, body, textConstant(f, '{'))));
    f.prefer('faultless', f.not(f.or(isUnreadable, hidesFields)));
  }

  /** Made only if a scope names a route, since patterns are slow to solve. */
  #route(): Value {
    return this.#f.memo(['route'], () => {
      const { value } = new Unknown(this.#f, TEXT);
      for (const { name: api, versions } of this.#apis) {
        for (const { version, routes } of versions) {
          this.#describeRoutes(value, this.isInScope({ api, version }), routes);
        }
      }
      return value;
    });
  }

  /** A path has many spellings that lead to one route, so only an example keeps to the plain one. */
  #describeRoutes(route: Value, isServed: Term, routes: readonly ApiRoute[]): void {
    const f = this.#f;
    const names = ['', ...routes.map(({ name }) => name)];
    f.assert(f.implies(isServed, contains(f, constantValue(f, names), route)));
    for (const { name, method, path } of routes) {
      const segments = path.split('/').filter((segment) => segment !== '');
      const parts = segments.map((segment) => {
        if (segment === '*') return patternOf('(/[\\w-]+)*');
        return segment.startsWith(':') ? patternOf('/[\\w-]+') : literalPattern(`/${segment}`);
      });
      const matches = f.and(
        textMatches(f, this.#get('request.path'), sequenceOf(...parts, patternOf('/?'))),
        method ? this.#is('request.method', method) : TRUE,
      );
      const isTaken = f.and(isServed, equalValues(f, route, textConstant(f, name)));
      f.prefer('plausible', f.implies(isTaken, matches));
      f.prefer('plausible', f.implies(f.and(isServed, matches), isTaken));
      const sample = path.replace(/(?<=\/)(:[^/]+|\*)/g, '1');
      f.prefer('small', f.implies(isTaken, this.#is('request.path', sample)));
    }
  }

  read(model: Model): { request: JsonObject; timeMs: number } {
    const read = (prefix: string): Record<string, Json> =>
      Object.fromEntries(
        [...this.#unknowns]
          .filter(([path]) => path.startsWith(prefix) && !path.includes('.', prefix.length))
          .map(([path, one]) => [path.slice(prefix.length), one.read(model) ?? null] as const)
          .filter(([, value]) => value !== '' && value !== null),
      );
    return { request: this.#requestOf(read, model), timeMs: model.number(this.#time) };
  }

  #requestOf(read: (prefix: string) => Record<string, Json>, model: Model): JsonObject {
    if (this.#entry === 'dispatch') {
      const { type = '', ...action } = read('action.');
      return recordedDispatch({ actionType: type, ...action }).request as JsonObject;
    }
    if (this.#entry === 'gateway') {
      const message = read('request.');
      const headers = { ...(message.headers as JsonObject), 'content-type': 'application/json' };
      const broken = model.bool(this.body.isUnreadable) && { headers, body: '{' };
      return { consumer: read('consumer.'), ...message, ...broken };
    }
    const [{ cost = 0, ...call }, tool] = [read(''), read('tool.')];
    return {
      ...(this.#phase !== 'pre' && { phase: this.#phase }),
      ...(tool.name !== undefined && { tool }),
      ...call,
      ...(model.bool(this.hasCost) && { cost }),
    };
  }
}

/** Names of headers are in lower case, and policies never see the caller's key. */
function asHeaders(f: Formula, { map }: Value): Value {
  const sent = map as MapValue;
  return mapValue({
    id: f.id('headers', sent.id),
    size: () => sent.size(),
    get: (key) => (/[A-Z]|^x-api-key$/.test(key) ? ABSENT : sent.get(key)),
    some: (test) => sent.some(test),
  });
}
