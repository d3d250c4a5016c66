import { expect, test } from 'vitest';
import { compileProject } from '../../src/compiler/compile-project.ts';
import { policy, toYaml, writeFiles } from '../support/project.ts';
import { expectOne, expectQuiet, lint } from './lint/lint-text.ts';

const HEAD = 'apiVersion: bylaw/v1\nkind: Policy\nname: b\naction: warn\n';
const conflict = (ours, theirs, indent = '') =>
  `${indent}<<<<<<< HEAD\n${ours}\n${indent}=======\n${theirs}\n${indent}>>>>>>> topic\n`;

test.each([
  '!!omap [a: 1]',
  '!!pairs [a: 1]',
  '!!set { a }',
  '!!binary aGk=',
  '!!timestamp 2026-01-01',
  '!!python/object:os.system {}',
  '!<tag:yaml.org,2002:omap> [a: 1]',
])('the tag of %s is a located error', async (written) => {
  await expectOne(`${HEAD}description: ${written}\n`, 'invalid-value', written.split(' ')[0]);
});

test('no tag crashes the reader, on any value or key', async () => {
  const tags = 'omap pairs set binary timestamp merge int float null map seq str'.split(' ');
  const values = ['', 'x', '[a: 1]', '[[a]]', '{ a }', '[? [a] : 1]'];
  const tagged = tags.flatMap((tag) => values.map((one) => `!!${tag} ${one}`));
  const text = tagged
    .map((one) => `${HEAD}description: ${one}\n---\n${HEAD}${one} : 1\n`)
    .join('---\n');
  for (const directive of ['', '%YAML 1.1\n---\n'])
    expect(await lint(directive + text)).not.toEqual([]);
});

test.each([
  [HEAD + conflict('when: cost > 1', 'when: cost > 2'), 5, /merge conflict/],
  [`${HEAD}message: |\n  a\n${conflict('  b', '  c')}`, 7, /merge conflict/],
  [`${HEAD}=======\nseverity: low\n`, 5, /merge conflict/],
  [`${HEAD}check:\n${conflict('  type: pii', '  type: injection', '  ')}`, 6, /merge conflict/],
  [`[\n${conflict('{"a": 1}', '{"a": 2}')}]`, 2, /merge conflict/],
  [
    `diff --git a/b.yaml b/b.yaml\n--- a/b.yaml\n+++ b/b.yaml\n@@ -1 +1 @@\n ${HEAD}`,
    1,
    /diff or patch/,
  ],
  [`${HEAD}-severity: low\n+severity: high\n`, 5, /diff or patch/],
  [`${HEAD}check:\n+  type: pii\n`, 6, /diff or patch/],
  ['version https://git-lfs.github.com/spec/v1\noid sha256:ab\nsize 12\n', 1, /Git LFS/],
  [`{{- if .Values.enabled }}\n${HEAD}{{- end }}\n`, 1, /unrendered/],
  [`${HEAD}check:\n  {% if strict %}\n  type: pii\n  {% endif %}\n`, 6, /unrendered/],
  [`${HEAD}severity: {{ severity }}\n`, 5, /unrendered/],
  [`${HEAD}severity: {{ .Values.severity | quote }}\n`, 5, /unrendered/],
  [`$ cat b.yaml\n---\n${HEAD}`, 1, /shell prompt/],
  [`${HEAD}ann@host:~/repo$ \n`, 5, /shell prompt/],
  [`cat > b.yaml <<'EOF'\n${HEAD}EOF\n`, 1, /heredoc/],
  [`${HEAD}EOF\n`, 5, /heredoc/],
  ['\n<!DOCTYPE html>\n<html lang="en">\n<title>a: b</title>', 2, /HTML page/],
  ['404: Not Found', 1, /server error/],
])('a leftover is the only error of the project: %#', async (text, line, message) => {
  const project = writeFiles({
    'policies/a.yaml': toYaml([policy('a', { prerequisites: ['b'], when: 'cost > 1' })]),
    'policies/b.yaml': text,
  });
  expect((await compileProject(project)).diagnostics).toMatchObject([
    { file: 'policies/b.yaml', line, severity: 'error', message: expect.stringMatching(message) },
  ]);
});

test.each([
  [`${HEAD}description: |\n${conflict('  a', '  b', '  ')}`, '<<<<<<<'],
  [`${HEAD}when: { field: orgId, eq: "{{ .Values.org }}" }\n`, '{{ .Values'],
])('one inside a text is a warning: %#', (text, at) => expectOne(text, 'marker-in-text', at));

test.each([
  `${HEAD}description: |\n  Title\n  =======\n  $ bylaw lint\n  cat <<EOF\n  EOF\n  +a: 1\n  <html>\n  {% if a %}\n`,
  `${HEAD}when: input.contains("<<<<<<< HEAD")\n`,
  `# =======\n# $ bylaw lint {{ .Values.a }}\n${HEAD}message: a <<EOF # {{ .Values.a }}\n`,
  `- ${HEAD.replaceAll('\n', '\n  ')}`,
  `%YAML 1.2\n---\n${HEAD}message: !!str 5\n`,
])('quiet: %#', expectQuiet);

test('the line of a patch is not shown if it may hold a secret', async () => {
  const text = 'apiVersion: bylaw/v1\nkind: Provider\nname: a\n+token: hunter2\n';
  const { diagnostics } = await compileProject(writeFiles({ 'policies/a.yaml': text }));
  expect(diagnostics).toMatchObject([{ code: 'pasted-text', frame: '' }]);
});
