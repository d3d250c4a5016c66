import { quote, suggest } from '../base/text.ts';
import { isRecord } from '../client/shapes.ts';
import { ALERT_LEVELS, ALERT_LIMITS } from '../model/notifications/alert.ts';
import { propertyOf } from './capture.ts';
import type { AlertAdapter, AlertLoggerOptions, InProcessOptions } from './options.ts';

type Rule = readonly [expected: string, fits: (value: unknown) => boolean];

const MAX_BUFFER_SIZE = 10_000;
const ADAPTER_FIELDS = ['name', 'send', 'levels', 'closesIncidents'];

const isFilled = (value: unknown): value is string => typeof value === 'string' && value !== '';
const listOf =
  (fits: Rule[1]): Rule[1] =>
  (value) =>
    Array.isArray(value) && value.every(fits);

const FUNCTION: Rule = ['a function', (value) => typeof value === 'function'];
const NAME: Rule = [
  `text of 1 to ${ALERT_LIMITS.nameCharacters} characters`,
  (value) => isFilled(value) && value.length <= ALERT_LIMITS.nameCharacters,
];

const SHARED: Record<string, Rule> = {
  service: NAME,
  environment: NAME,
  context: FUNCTION,
  onProblem: FUNCTION,
  clock: FUNCTION,
  bufferDir: ['the path of a folder', isFilled],
  bufferSize: [
    `a whole number from 1 to ${MAX_BUFFER_SIZE}`,
    (value) => Number.isInteger(value) && Number(value) >= 1 && Number(value) <= MAX_BUFFER_SIZE,
  ],
};

const FOR_NODE: Record<string, Rule> = {
  url: ['the address of a node', (value) => isFilled(value) || value instanceof URL],
  apiKey: ['text', isFilled],
  tenant: NAME,
};

const IN_PROCESS: Record<string, Rule> = {
  providers: ['a list of objects', listOf(isRecord)],
  adapters: [
    'a list of {name, send}, with up to 100 letters, digits, ".", "_" and "-" in each name',
    listOf(
      (one) =>
        isRecord(one) &&
        isFilled(one.name) &&
        /^[\w.-]{1,100}$/.test(one.name) &&
        typeof one.send === 'function',
    ),
  ],
  secrets: [
    'an object of names and text',
    (value) =>
      isRecord(value) &&
      Object.values(value).every((one) => one === undefined || typeof one === 'string'),
  ],
  allowNet: ['a list of addresses or ranges', listOf(isFilled)],
  aggregation: ['an object', isRecord],
};

const RULES = new Map(Object.entries({ ...SHARED, ...FOR_NODE, ...IN_PROCESS }));

export function setUpError(problems: readonly string[]): TypeError {
  return new TypeError(`the alert logger cannot be set up: ${problems.join('; ')}`);
}

export function refuseAny(problems: readonly string[]): void {
  if (problems.length > 0) throw setUpError(problems);
}

/** A problem for each of `names` that is not `known`. `owner` is absent at the top level. */
export function unknownOptions(
  names: readonly string[],
  known: readonly string[],
  owner?: string,
): string[] {
  const [place, otherwise] = owner
    ? [` of ${owner}`, `use ${known.join(', ')}`]
    : ['', 'remove it'];
  return names
    .filter((name) => !known.includes(name))
    .map((name) => `unknown option ${quote(name)}${place} (${suggest(name, known, otherwise)})`);
}

function problemsOf(name: string, value: unknown, hasNode: boolean): string[] {
  if (name === 'levels' || name === 'resolveOneOffs') {
    return [`${name} belongs in ${hasNode ? "the node's Settings.alerts" : 'aggregation'}`];
  }
  const rule = RULES.get(name);
  if (!rule) return unknownOptions([name], [...RULES.keys()]);
  if (hasNode && name in IN_PROCESS)
    return [`${name} cannot be used with url: the node has its own`];
  if (!hasNode && name in FOR_NODE) return [`${name} needs url`];
  return rule[1](value) ? [] : [`${name} must be ${rule[0]}`];
}

/** A map, a set or a method of that name is the adapter's own, with which it may filter by itself. */
export function levelsOf({ levels }: AlertAdapter): AlertAdapter['levels'] {
  return Array.isArray(levels) || typeof levels === 'string' ? levels : undefined;
}

function levelProblems(levels: unknown, place: string): string[] {
  if (levels === undefined) return [];
  const choice = ALERT_LEVELS.join(', ');
  if (!Array.isArray(levels)) return [`${place} must be a list of some of ${choice}`];
  return levels
    .filter((level) => !ALERT_LEVELS.includes(level))
    .map((level) => `${place} cannot have ${quote(String(level))} (use ${choice})`);
}

function destinationProblems({ providers = [], adapters = [] }: InProcessOptions): string[] {
  // Each has a buffer file, and some file systems do not tell cases apart.
  const names = [...providers, ...adapters].map(({ name }) => String(name).toLowerCase());
  const repeated = names.filter((name, at) => names.indexOf(name) !== at);
  return [
    ...repeated.map((name) => `two destinations are named ${quote(name)}`),
    ...adapters
      .filter(({ closesIncidents = false }) => typeof closesIncidents !== 'boolean')
      .map(({ name }) => `closesIncidents of adapter ${name} must be true or false`),
    ...providers.flatMap(({ levels }, at) => levelProblems(levels, `providers[${at}].levels`)),
    ...adapters.flatMap((one, at) => levelProblems(levelsOf(one), `adapters[${at}].levels`)),
  ];
}

/**
 * An adapter may keep its own state in its fields, so an unknown one is no reason to refuse it.
 * Methods and empty fields set nothing, and an instance's are its own unless they seem meant for us.
 */
export function adapterWarnings({ adapters = [] }: InProcessOptions): string[] {
  return adapters.flatMap((adapter) => {
    const isInstance = !Object.hasOwn(adapter, 'send');
    const names = Object.keys(adapter).filter((name) => {
      const value = propertyOf(adapter, name) ?? [];
      if (typeof value === 'function' || (Array.isArray(value) && value.length === 0)) return false;
      return !isInstance || /level/i.test(name);
    });
    const owner = `adapter ${adapter.name}`;
    const isNoList = names.includes('levels') && !levelsOf(adapter);
    const misshapen = isNoList ? [`levels of ${owner}, which is not a list`] : [];
    return [...unknownOptions(names, ADAPTER_FIELDS, owner), ...misshapen];
  });
}

/** No schema library is used here, so that reporting to a node loads none. */
export function checkOptions(options: AlertLoggerOptions): void {
  const all: Record<string, unknown> = isRecord(options) ? options : {};
  const hasNode = all.url !== undefined;
  const problems = Object.entries(all)
    .filter(([, value]) => value !== undefined)
    .flatMap(([name, value]) => problemsOf(name, value, hasNode));
  if (!hasNode && [all.providers ?? [], all.adapters ?? []].flat().length === 0) {
    problems.push('give the url of a node, or providers or adapters');
  }
  refuseAny(problems);
  refuseAny(destinationProblems(options));
}
