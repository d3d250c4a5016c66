const TOKEN = /^[!#$%&'*+.^_`|~0-9A-Za-z-]+$/;
const PRINTABLE = /^[\t\x20-\x7e]*$/;

/** They are about one connection, or say where a message goes and where its body ends. */
const RESERVED = new Set([
  'connection',
  'content-encoding',
  'content-length',
  'content-range',
  'expect',
  'host',
  'http2-settings',
  'keep-alive',
  'proxy-authenticate',
  'proxy-authorization',
  'proxy-connection',
  'te',
  'trailer',
  'transfer-encoding',
  'upgrade',
]);

/** Why a policy may not write this header, if it may not. */
export function headerProblem(name: string, value: string | null): string | undefined {
  if (!TOKEN.test(name)) return `${JSON.stringify(name)} is not the name of a header`;
  if (RESERVED.has(name.toLowerCase())) return `${name} is the gateway's to write`;
  if (value === null || PRINTABLE.test(value)) return undefined;
  return `the value of ${name} has a line break, or a character that is not printable ASCII`;
}

export function withLowerCaseNames<Value>(
  headers: Readonly<Record<string, Value>>,
): Record<string, Value> {
  return Object.fromEntries(
    Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]),
  );
}
