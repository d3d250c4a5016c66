import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { FUNCTIONS } from '../../src/cel/functions/functions.ts';
import { compile, decide } from '../support/cel.ts';

const page = readFileSync(new URL('../../docs/policies/expressions.md', import.meta.url), 'utf8');
const blocks = (language) =>
  [...page.matchAll(new RegExp(`\`\`\`${language}\n(.*?)\n\`\`\``, 'gs'))].map(([, body]) => body);
const request = JSON.parse(blocks('json')[0]);

it.each(blocks('cel').flatMap((block) => block.split('\n')))('%s', (line) => {
  const [, outcome, message] = / \/\/ (true|false|fault|error)(?:: (.+))?$/.exec(line);
  if (outcome === 'error') expect(compile(line).problems[0].message).toContain(message);
  else if (outcome === 'fault') expect(decide(line, request)).toContain(message);
  else expect(decide(line, request)).toBe(outcome === 'true');
});

it('names every function', () => {
  expect([...FUNCTIONS.keys()].filter((name) => !page.includes(name))).toEqual([]);
});
