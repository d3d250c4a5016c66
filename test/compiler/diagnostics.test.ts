import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { compileProject } from '../../src/compiler/compile-project.ts';
import { formatDiagnostic } from '../../src/compiler/format-diagnostic.ts';
import { SAVED_FORMS } from '../support/encodings.ts';
import { writeFiles } from '../support/project.ts';

// Each case is a YAML file, and beside it what the compiler says about it.
const CASES = join(import.meta.dirname, 'cases');

async function report(name, content) {
  const { diagnostics } = await compileProject(writeFiles({ [`policies/${name}`]: content }));
  return diagnostics.map((diagnostic) => `${formatDiagnostic(diagnostic)}\n`).join('\n');
}

test.each(readdirSync(CASES).filter((name) => name.endsWith('.yaml')))('%s', async (name) => {
  const text = readFileSync(join(CASES, name), 'utf8');
  const plain = await report(name, text);
  await expect(plain).toMatchFileSnapshot(join(CASES, name.replace(/yaml$/, 'txt')));
  for (const save of Object.values(SAVED_FORMS)) expect(await report(name, save(text))).toBe(plain);
});

test.each(['name: "a', 'nmae: a', '  name: a', 'name: “a”'])(
  '%s causes one error only',
  async (name) => {
    const rest = 'apiVersion: bylaw/v1\naction: warn\nkind: Policy\n';
    const { diagnostics } = await compileProject(
      writeFiles({
        'policies/a.yaml': `${rest}${name}\n`,
        'policies/b.yaml': `${rest}name: b\nprerequisites: [a]\n`,
      }),
    );
    expect(diagnostics.map(({ file }) => file)).toEqual(['policies/a.yaml']);
  },
);
