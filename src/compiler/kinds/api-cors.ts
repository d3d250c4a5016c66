import { quote } from '../../base/text.ts';
import type { Cors } from '../../model/schema/api.ts';
import type { Report } from '../finding.ts';

/** Any scheme, since apps in a web view have origins such as `capacitor://localhost`. */
const ORIGIN = /^(?!file:)[a-z][a-z\d+.-]*:\/\/[^\s/\\?#@*,]+\/?$/i;

const sortedSet = (items: readonly string[]): string[] => [...new Set(items)].sort();

export function compileCors(
  { origins, credentials, exposeHeaders = [] }: Cors,
  report: Report,
): Cors {
  const compiled = origins.map((origin, index) => {
    const refuse = (message: string, help: string): string => {
      report({ code: 'invalid-value', path: ['cors', 'origins', index], message, help });
      return origin;
    };
    if (origin === '*') {
      if (!credentials) return origin;
      const message = "with credentials, any page could call with its visitor's cookies";
      return refuse(message, 'list the origins, or remove credentials');
    }
    const url = ORIGIN.test(origin) ? URL.parse(origin) : null;
    if (url) return `${url.protocol}//${url.host}`;
    const help = 'write https://HOST[:PORT], with no path or wildcard';
    return refuse(`${quote(origin)} is not an origin`, help);
  });
  const exposed = sortedSet(exposeHeaders.map((name) => name.toLowerCase()));
  return {
    origins: sortedSet(compiled),
    credentials: credentials || undefined,
    exposeHeaders: exposed.length > 0 ? exposed : undefined,
  };
}
