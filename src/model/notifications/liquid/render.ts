import type { Context, Template } from 'liquidjs';
import { BylawError } from '../../../base/errors.ts';
import { formatPath, isObject, type Json, type JsonObject, type Path } from '../../../base/json.ts';
import type { MarkupRule } from '../../schema/providers/provider-fields.ts';
import { type CompiledProvider, providerTypeOf } from '../provider.ts';
import { RenderBudget } from './budget.ts';
import {
  causeOf,
  dialect,
  Escaped,
  escapeFor,
  FIELD_REGISTER,
  isTemplate,
  type TemplateField,
} from './dialect.ts';
import type { Markup } from './escaping.ts';
import { parseTemplate } from './large-integers.ts';

export interface RenderOptions {
  /** Names the document in errors, such as `the Template "welcome"`. */
  readonly what: string;
  /** The provider that the payload is for. Without one, only `html` is escaped. */
  readonly to?: CompiledProvider | undefined;
  /** Fields that the rendered ones are laid over. They are not templates. */
  readonly over?: JsonObject | undefined;
}

/** Parsed strings live as long as the snapshot that holds their document. */
const PARSED = new WeakMap<JsonObject, Map<string, Template[]>>();

/** Renders every string of a payload that `checkLiquid` has passed, or throws TEMPLATE_ERROR. */
export function renderLiquid(
  payload: JsonObject,
  variables: object,
  options: RenderOptions,
): JsonObject {
  const parsed = PARSED.get(payload) ?? new Map<string, Template[]>();
  PARSED.set(payload, parsed);
  return new Rendering(parsed, variables, options).payload(payload);
}

function mapChildren(value: unknown, path: Path, map: (item: unknown, path: Path) => Json): Json {
  if (Array.isArray(value)) return value.map((item, at) => map(item, [...path, at]));
  if (!isObject(value)) return value as Json;
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [key, map(item, [...path, key])]),
  );
}

class Rendering {
  readonly #parsed: Map<string, Template[]>;
  readonly #variables: object;
  readonly #options: RenderOptions;
  readonly #rule: MarkupRule<object> | undefined;
  #budget: RenderBudget | undefined;
  #switches: JsonObject = {};

  constructor(parsed: Map<string, Template[]>, variables: object, options: RenderOptions) {
    this.#parsed = parsed;
    this.#variables = variables;
    this.#options = options;
    this.#rule = options.to && providerTypeOf(options.to.type).markup;
  }

  payload(payload: JsonObject): JsonObject {
    const { over } = this.#options;
    const switches = (this.#rule?.switches ?? [])
      .filter((name) => name in payload)
      .map((name) => [name, this.#value(payload[name], [name])]);
    this.#switches = { ...over, ...Object.fromEntries(switches) };
    return { ...over, ...(this.#value(payload, []) as JsonObject) };
  }

  #value(value: unknown, path: Path): Json {
    if (typeof value !== 'string') return mapChildren(value, path, (...at) => this.#value(...at));
    if (!isTemplate(value)) return value;
    try {
      return this.#text(value, path);
    } catch (error) {
      throw this.#failure(error, path);
    }
  }

  #text(text: string, path: Path): Json {
    const { library, liquid } = dialect();
    const parts = this.#parsed.get(text) ?? parseTemplate(library, liquid, text);
    this.#parsed.set(text, parts);
    // Begun only now, so that loading the library does not count against the time.
    this.#budget ??= new RenderBudget();
    const budget = this.#budget;
    const [only] = parts;
    const whole = parts.length === 1 && only instanceof library.Output;
    const context = this.#context({ budget, markup: this.#markupAt(path), whole });
    if (!whole) return library.toValueSync(liquid.renderer.renderTemplates(parts, context));
    const value: unknown = library.toValueSync(only.value.value(context, false));
    return this.#placed(value, path, budget);
  }

  #context(field: TemplateField): Context {
    const { library, liquid } = dialect();
    const limits = { liquid, memoryLimit: field.budget, renderLimit: field.budget } as never;
    const context = new library.Context(this.#variables, liquid.options, { sync: true }, limits);
    context.setRegister(FIELD_REGISTER, field);
    return context;
  }

  /** A value that keeps its type. Each string in it is escaped for the place where it ends up. */
  #placed(found: unknown, path: Path, budget: RenderBudget, isRaw = false): Json {
    if (found instanceof Escaped && !found.only) {
      return this.#placed(found.value, path, budget, true);
    }
    const value: unknown = dialect().library.toValue(found);
    if (value === undefined) throw new Error('its filters leave no value');
    if (typeof value === 'number' && !Number.isFinite(value)) {
      throw new Error('its arithmetic does not give a number');
    }
    if (typeof value === 'string' || value instanceof Escaped) {
      const text = escapeFor(isRaw ? undefined : this.#markupAt(path), value);
      budget.write(text);
      return text;
    }
    budget.write(isObject(value) ? Object.keys(value).join() : ',');
    return mapChildren(value, path, (item, at) => this.#placed(item ?? null, at, budget, isRaw));
  }

  #markupAt(path: Path): Markup | undefined {
    const field = path.filter((step) => typeof step === 'string').join('.');
    // A field named `html` is HTML wherever it goes: a webhook or a fallback may pass it on.
    if (field === 'html' && !this.#rule?.switches?.includes(field)) return 'html';
    return this.#rule?.of(field, this.#switches, this.#options.to ?? {});
  }

  #failure(error: unknown, path: Path): BylawError {
    const missing = /^undefined variable: (.{1,200})/.exec(causeOf(error))?.[1];
    const cause = missing ? `${missing} is missing` : causeOf(error).slice(0, 200);
    const message = `${this.#options.what} cannot render ${formatPath(path)}: ${cause}`;
    const help = missing && 'send that value, or give it a default: {{ value | default: "none" }}';
    return new BylawError('TEMPLATE_ERROR', message, help ? { help } : {});
  }
}
