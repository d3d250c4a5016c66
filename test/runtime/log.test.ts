import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { formatLogLine, LOG_LEVELS } from '../../src/runtime/log.ts';
import { REPOSITORY } from '../support/cli.ts';

const NODE_FOLDERS = 'runtime guardrails agents gateway notifications server cli/serve'.split(' ');

const source = readdirSync(join(REPOSITORY, 'src'), { recursive: true })
  .filter(
    (file) => file.endsWith('.ts') && NODE_FOLDERS.some((name) => file.startsWith(join(name))),
  )
  .map((file) => readFileSync(join(REPOSITORY, 'src', file), 'utf8'))
  .join('\n');

const captures = (text, pattern) => [...text.matchAll(pattern)].map(([, captured]) => captured);

/** A call of `log` or `logEvent`, capturing the expression that names the event. */
const LOG_CALL = /(?<!context\.|function )\b(?:log\(|logEvent\(\s*\w+,)\s*([^\s,)][^,]*),/g;

function eventsNamedBy(expression) {
  if (/^'[^']+'$/.test(expression)) return [expression.slice(1, -1)];
  // A declaration, or a function that passes its argument on.
  if (expression === 'event' || /^\w+: /.test(expression)) return [];
  if (expression.startsWith('`provider.$'))
    return captures(source, /context\.log\([^;]*'(\w+)',?\s*\);/g).map((end) => `provider.${end}`);
  if (expression === 'type') {
    const file = join(REPOSITORY, 'src/runtime/snapshots/release-event.ts');
    const unions = captures(readFileSync(file, 'utf8'), /readonly type: ([^;]+);/g);
    return captures(unions.join(), /'(\w+)'/g);
  }
  throw new Error(`cannot tell which event log(${expression}, …) logs: name it with a literal`);
}

test('the table of levels has exactly the events that the source logs', () => {
  const logged = new Set(captures(source, LOG_CALL).flatMap(eventsNamedBy));
  expect([...logged].sort()).toEqual(Object.keys(LOG_LEVELS).sort());
});

const START = '{"time":"1970-01-01T00:00:00.000Z","level"';

test.each([
  ['listening', { url: 'u' }, '"info","event":"listening","node":"a","url":"u"}'],
  ['failed', { level: 'low' }, '"warn","event":"failed","node":"a","details.level":"low"}'],
  ['failed', { level: null }, '"warn","event":"failed","node":"a","details.level":null}'],
  ['failed', { level: undefined }, '"warn","event":"failed","node":"a"}'],
  ['toString', {}, '"error","event":"toString","node":"a"}'],
])('the line for %s with %j', (event, details, rest) => {
  expect(formatLogLine(new Date(0), 'a', event, details)).toBe(`${START}:${rest}`);
});
