// The library knows only doubles, and a payload may hold an integer that is too large for one.

import type * as Library from 'liquidjs';
import { parseLargeInteger, stringifyExactJson } from '../../../base/exact-json.ts';

export type Filter = (this: { context: Library.Context }, ...values: unknown[]) => unknown;

const ARITHMETIC = 'abs at_least at_most ceil divided_by floor minus modulo plus round times'.split(
  ' ',
);

/** Arithmetic takes the nearest double. The other filters keep the digits. */
export function registerIntegerFilters(library: typeof Library, liquid: Library.Liquid): void {
  const builtIn = (name: string): Filter => library.filters[name] as Filter;
  for (const name of ARITHMETIC) liquid.registerFilter(name, onDoubles(builtIn(name)));
  liquid.registerFilter('to_integer', keepingIntegers(builtIn('to_integer')));
  liquid.registerFilter('json', writingIntegers(builtIn('json')));
}

function onDoubles(filter: Filter): Filter {
  return function (...values) {
    const doubles = values.map((value) => (typeof value === 'bigint' ? Number(value) : value));
    return filter.apply(this, doubles);
  };
}

function keepingIntegers(filter: Filter): Filter {
  return function (value) {
    return typeof value === 'bigint' ? value : filter.call(this, value);
  };
}

function writingIntegers(json: Filter): Filter {
  return function (value, indent) {
    try {
      return json.call(this, value, indent);
    } catch (error) {
      if (!(error instanceof TypeError)) throw error;
    }
    const charge = (key: string, item: unknown): unknown => {
      this.context.memoryLimit.use(typeof item === 'object' ? key.length : String(item).length);
      return item;
    };
    return stringifyExactJson(value, charge, indent as number | undefined);
  };
}

/** Parses a template. An integer that is written in it keeps its digits, to equal a payload's. */
export function parseTemplate(
  { TokenKind }: typeof Library,
  liquid: Library.Liquid,
  text: string,
): Library.Template[] {
  const parts = liquid.parse(text);
  if (!/\d{16}/.test(text)) return parts;
  const nodes = new Set<object>([parts]);
  for (const node of nodes) {
    const token = node as Library.Token & { content: unknown };
    if (token.kind === TokenKind.Number) {
      token.content = parseLargeInteger(token.getText()) ?? token.content;
    }
    for (const child of Object.values(node)) {
      if (typeof child === 'object' && child !== null && child !== liquid) nodes.add(child);
    }
  }
  return parts;
}
