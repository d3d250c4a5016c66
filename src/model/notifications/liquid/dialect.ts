// The subset of Liquid that templates may use: which tags and filters exist, how values are
// escaped, and how much work one rendering may take.

import { createRequire } from 'node:module';
import type * as Library from 'liquidjs';
import { stringifyExactJson } from '../../../base/exact-json.ts';
import { LIMITS } from '../../limits.ts';
import type { RenderBudget } from './budget.ts';
import { operatorsOf, registerConditionTags } from './conditions.ts';
import { ESCAPES, type Markup } from './escaping.ts';
import { fixed } from './fixed.ts';
import { type Filter, registerIntegerFilters } from './large-integers.ts';

/** Left out: those that read files, and those that write a value without escaping it. */
export const TAGS = 'assign capture case comment if unless for break continue raw #'.split(' ');

/** Left out: those that are random, run text as an expression, or nest a list in itself. */
export const FILTERS = `abs append array_to_sentence_string at_least at_most base64_decode
  base64_encode capitalize ceil compact concat date default divided_by downcase escape find first
  fixed floor group_by has join json last lstrip map minus modulo newline_to_br plus prepend raw reject
  remove remove_first remove_last replace replace_first replace_last reverse round rstrip size
  slice slugify sort sort_natural split strip strip_html strip_newlines sum times to_integer
  truncate truncatewords uniq upcase url_decode url_encode where`.split(/\s+/);

/** The field that is being rendered. */
export interface TemplateField {
  readonly budget: RenderBudget;
  readonly markup: Markup | undefined;
  /** It is one placeholder, so its value is not turned into text. */
  readonly whole: boolean;
}

interface Dialect {
  readonly library: typeof Library;
  readonly liquid: Library.Liquid;
}

/** A value that needs no more escaping: in HTML, or anywhere. */
export class Escaped {
  readonly value: unknown;
  readonly only: Markup | undefined;

  constructor(value: unknown, only?: Markup) {
    this.value = value;
    this.only = only;
  }

  /** How filters further on, and comparisons, see it. */
  toString(): string {
    return textOf(this.value);
  }

  toLiquid(): unknown {
    return this.value;
  }

  toJSON(): unknown {
    return this.value;
  }
}

export const FIELD_REGISTER = 'field';

const ISO_TIME = /^\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(Z|[+-]\d\d:?\d\d)?)?$/;

let loaded: Dialect | undefined;

/** Loads the library on first use, which a project without templates never pays for. */
export function dialect(): Dialect {
  loaded ??= createDialect(createRequire(import.meta.url)('liquidjs'));
  return loaded;
}

function createDialect(library: typeof Library): Dialect {
  const liquid = new library.Liquid({
    templates: {},
    strictFilters: true,
    strictVariables: true,
    lenientIf: true,
    operators: operatorsOf(library),
    ownPropertyOnly: true,
    timezoneOffset: 0,
    locale: 'en-US',
    parseLimit: LIMITS.templateCharacters,
    outputEscape: writeValue as (value: unknown) => string,
  });
  keepOnly(liquid.tags, TAGS);
  keepOnly(liquid.filters, FILTERS);
  liquid.registerFilter('raw', (value: unknown) => new Escaped(value));
  liquid.registerFilter('escape', (value: unknown) => new Escaped(htmlOf(value), 'html'));
  liquid.registerFilter(
    'newline_to_br',
    (value: unknown) => new Escaped(htmlOf(value).replace(/\r?\n/g, '<br />\n'), 'html'),
  );
  liquid.registerFilter('date', zonelessAsUtc(library.filters.date as Filter));
  for (const name of ['find', 'has', 'reject', 'where']) {
    liquid.registerFilter(name, asTest(library.filters[name] as Filter));
  }
  liquid.registerFilter('fixed', fixed);
  registerConditionTags(library, liquid);
  registerIntegerFilters(library, liquid);
  chargeLiteralText(library, liquid);
  return { library, liquid };
}

function keepOnly(table: Record<string, unknown>, names: readonly string[]): void {
  for (const name of Object.keys(table)) if (!names.includes(name)) delete table[name];
}

function fieldOf(context: Library.Context): TemplateField {
  return context.getRegister(FIELD_REGISTER) as TemplateField;
}

function textOf(value: unknown): string {
  const plain: unknown = dialect().library.toValue(value);
  if (plain === undefined) throw new Error('its filters leave no value');
  if (plain === null) return '';
  return typeof plain === 'object' ? stringifyExactJson(plain) : String(plain);
}

function htmlOf(value: unknown): string {
  return value instanceof Escaped ? textOf(value.value) : ESCAPES.html(textOf(value));
}

export function escapeFor(markup: Markup | undefined, value: unknown): string {
  if (!(value instanceof Escaped)) return markup ? ESCAPES[markup](textOf(value)) : textOf(value);
  const isSafe = value.only === undefined || value.only === markup;
  return escapeFor(isSafe ? undefined : markup, value.value);
}

/** Every `{{ }}` ends in this. */
function writeValue(this: { context: Library.Context }, value: unknown): unknown {
  const { budget, markup, whole } = fieldOf(this.context);
  if (whole) return value;
  const text = escapeFor(markup, value);
  budget.write(text);
  return text;
}

/** The library would read the machine's clock for "now", and its zone for a time without one. */
function zonelessAsUtc(date: Filter): Filter {
  return function (value, ...options) {
    if (typeof value === 'number') return date.call(this, value, ...options);
    const [text, zone] = ISO_TIME.exec(String(value)) ?? [];
    if (!text) throw new Error('date takes an ISO 8601 time, or seconds since 1970');
    return date.call(this, zone || text.length === 10 ? text : `${text}Z`, ...options);
  };
}

/** As in an `if`, an item that lacks the property is one that does not match. */
function asTest(filter: Filter): Filter {
  return function (...values) {
    this.context.strictVariables = false;
    const result: unknown = dialect().library.toValueSync(filter.apply(this, values));
    this.context.strictVariables = true;
    return result;
  };
}

/** Counted where it is written, since a `capture` in a loop never reaches the output. */
function chargeLiteralText({ TypeGuards, RawTag }: typeof Library, liquid: Library.Liquid): void {
  const render = liquid.renderer.renderTemplates.bind(liquid.renderer);
  liquid.renderer.renderTemplates = (parts, context, emitter) => {
    const { budget } = fieldOf(context);
    for (const part of parts) {
      if (part instanceof RawTag) budget.write(part.render());
      else if (TypeGuards.isHTMLToken(part.token)) budget.write(part.token.getContent());
    }
    return render(parts, context, emitter);
  };
}

/** The cause of a library error, without the line and column that it appends. */
export function causeOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  return error.message.replace(/, line:\d+, col:\d+$/, '').replace(/\s+/g, ' ');
}

export function isTemplate(text: string): boolean {
  return text.includes('{{') || text.includes('{%');
}
