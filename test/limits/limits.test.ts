import { afterAll, describe, expect, test } from 'vitest';
import { readPage } from '../support/markdown.ts';
import { stopCompilers } from './capped-compiler.ts';
import { stopNodes } from './capped-node.ts';
import { IS_FULL, KB, MB } from './case.ts';
import { COMMAND_CASES } from './command-cases.ts';
import { HOLDING_CASES } from './holding-cases.ts';
import { HOOK_CASES } from './hook-cases.ts';
import { INSIGHT_CASES } from './insight-cases.ts';
import { LISTING_CASES } from './listing-cases.ts';
import { MCP_CASES } from './mcp-cases.ts';
import { MODEL_CASES } from './model-cases.ts';
import { PROJECT_CASES } from './project-cases.ts';
import { REQUEST_CASES } from './request-cases.ts';
import { SHAPES } from './shapes.ts';

const CASES = [
  ...PROJECT_CASES,
  ...MCP_CASES,
  ...MODEL_CASES,
  ...HOOK_CASES,
  ...REQUEST_CASES,
  ...HOLDING_CASES,
  ...INSIGHT_CASES,
  ...LISTING_CASES,
  ...COMMAND_CASES,
];
const UNITS = { KB, MB, GB: 1024 * MB };
const PATIENCE_MS = IS_FULL ? 600_000 : 60_000;

/** The rows about size, count and depth, without their markup. */
function rowsOf(page) {
  const section = page.split(/^## /m).find((text) => text.startsWith('Sizes, counts and depths'));
  const lines = section.split('\n').filter((line) => /^\| (?!What \||---)/.test(line));
  return lines.map((line) => {
    const [, row, figure, past] = line.replace(/`|\[|\]\([^)]*\)/g, '').split(/ ?\| ?/);
    const [written, digits, unit] = /^([\d,]+)(?: ([KMG]B))?/.exec(figure);
    return { row, past, written, limit: Number(digits.replaceAll(',', '')) * (UNITS[unit] ?? 1) };
  });
}

const ROWS = rowsOf(readPage('docs/reference/limits.md'));

afterAll(() => {
  stopCompilers();
  return stopNodes();
});

test('each row of docs/reference/limits.md has a case in test/limits/, with the same figure', () => {
  expect(CASES.map(([row, limit]) => `${row}: ${limit}`).sort()).toEqual(
    ROWS.map(({ row, limit }) => `${row}: ${limit}`).sort(),
  );
});

describe('from both sides', { timeout: PATIENCE_MS }, () => {
  for (const [row, limit, attempt, { heavy = false, far = 100 * limit } = {}] of CASES) {
    test.skipIf(heavy && !IS_FULL)(row, async () => {
      const { past, written } = ROWS.find((one) => one.row === row);
      expect(await attempt(limit)).toBeUndefined();
      const { what = 'taken whole', message } = (await attempt(limit + 1)) ?? {};
      expect(past.toLowerCase(), message).toContain(what.toLowerCase());
      const figure = new RegExp(`\\b${written.replaceAll(',', ',?')}\\b`);
      if (message !== undefined) expect(message).toMatch(figure);
      // So far out, another limit may be the first to refuse it.
      if (IS_FULL && far) expect(await attempt(far)).toBeDefined();
    });
  }
});

describe('within the heap', { timeout: PATIENCE_MS }, () => {
  for (const [shape, attempt, expected, { heavy = false } = {}] of SHAPES) {
    test.skipIf(heavy && !IS_FULL)(shape, async () => {
      const outcome = await attempt();
      expect(outcome ? `${outcome.what} ${outcome.message}` : 'taken').toMatch(expected);
    });
  }
});
